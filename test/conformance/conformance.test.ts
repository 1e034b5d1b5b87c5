import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { Project } from "../support/project.ts";

for (const suite of ["same-as-reflow", "differs-from-reflow"]) {
  const lines = readFileSync(new URL(`cases/${suite}.jsonl`, import.meta.url), "utf8")
    .trim()
    .split("\n");

  describe.concurrent(suite, () => {
    for (const { name, files, args = [], value, digest, fails } of lines.map((line) => JSON.parse(line))) {
      test(name, async () => {
        const project = new Project(files);
        try {
          const json = value === undefined || fails ? ["--json"] : [];
          const { code, stdout, stderr } = await project.millrace([
            "run",
            "--executor",
            "host",
            ...json,
            "main.rf",
            ...args,
          ]);
          expect(stderr).not.toMatch(/internal error/);
          expect(code, stderr).toBe({ check: 2, run: 1 }[fails as string] ?? 0);
          if (fails) return;
          if (value !== undefined) expect(stdout).toBe(`${value}\n`);
          expect((value === undefined ? JSON.parse(stdout) : (await project.json(["runs"]))[0]).digest).toBe(digest);
        } finally {
          await project.remove();
        }
      });
    }
  });
}
