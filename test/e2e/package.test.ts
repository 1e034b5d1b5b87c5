import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { describeNeeding } from "../support/needs.ts";
import { Project, ROOT } from "../support/project.ts";

const TYPED = `import { load, MillraceError, run } from "millrace";
import { isSubtype, listOf, STRING } from "millrace/types";
import { digestOf, type Value } from "millrace/values";

const result = await run(await load("a.rf"), { jobs: 2, executor: "host" });
const value: Value = result.value;
export const facts: [boolean, string, string] = [isSubtype(result.type, listOf(STRING)), digestOf(value, result.type), MillraceError.name];
// @ts-expect-error: this shows that the types are really there.
await run("a.rf", { executor: "cloud" });
`;

const missing =
  process.env.MILLRACE_TEST_NO_SKIP === "1"
    ? undefined
    : "it installs from the npm registry; set MILLRACE_TEST_NO_SKIP=1";

describeNeeding("the package", missing, () => {
  test.each([
    // With no scripts, no compiler can have been needed.
    [
      "the tarball",
      "cd ../source && npm ci && npm pack && cd ../app && npm install --ignore-scripts ../source/millrace-*.tgz",
    ],
    ["a git URL", 'npm install "git+file://$PWD/../source"'],
  ])(
    "installs from %s, runs a pipeline, and has its three entries with their types",
    { timeout: 900_000 },
    async (_, install) => {
      const project = Project.create({
        "app/package.json": '{"type": "module", "private": true}',
        "app/typed.ts": TYPED,
        "app/big": Buffer.alloc(2 ** 22),
      });
      cpSync(`${ROOT}examples`, project.path("app/examples"), { recursive: true });
      const inApp = async (script: string) => {
        const { code, stdout, stderr } = await project.shell(script, {
          cwd: "app",
          env: { NODE_EXTRA_CA_CERTS: process.env.NODE_EXTRA_CA_CERTS },
        });
        expect(code, `${script}\n${stdout}${stderr}`).toBe(0);
        return stdout;
      };
      await inApp(`mkdir ../source; git -C "${ROOT}" ls-files -z --cached --others --exclude-standard | tar -C "${ROOT}" --null -T - --ignore-failed-read -c | tar -C ../source -x
      cd ../source && git init -q && git add -A && git -c user.name=test -c user.email=test@localhost commit -qm test`);
      await inApp(install);
      expect(await inApp("npx --no-install millrace run examples/words/words.rf --top 1")).toBe('["10 the"]\n');
      expect(await inApp(`npx --no-install millrace run -e 'len(file("big"))'`)).toBe("4194304\n");
      expect(await inApp("node examples/library/top-words.mjs")).toContain(
        '["10 the", "3 wheel"] { ran: 1, cached: 4, failed: 0 }',
      );
      await inApp(`"${ROOT}node_modules/.bin/tsc" --noEmit --strict --module nodenext --target es2022 typed.ts`);
    },
  );
});
