import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { flagName } from "../../cmd/cli/options.ts";
import { COMMANDS } from "../../cmd/commands/index.ts";
import { RUN_COMMAND_OPTIONS } from "../../cmd/commands/run/syntax.ts";
import { Project, ROOT } from "../support/project.ts";

const read = (page: string) => readFileSync(join(ROOT, page), "utf8");
const PAGES = [
  "README.md",
  ...readdirSync(join(ROOT, "docs"))
    .filter((name) => name.endsWith(".md"))
    .map((name) => `docs/${name}`),
];

/** In expected output, `…` stands for any text in a line, or alone for any lines. */
function patternOf(lines: string[]) {
  const parts = lines.map((line) =>
    line === "…" ? "(.*\n)*" : `${line.replace(/[\\^$.*+?()[\]{}|]/g, "\\$&").replaceAll("…", ".*")}\n`,
  );
  return new RegExp(`^${parts.join("")}$`);
}

/** The manual shows what a terminal does, and a pipe gets the log's heading and times too. */
const withoutTimes = (log: string) => log.replace(/^run \w+ started at .*\n|^(\S{10} )?\d\d:\d\d:\d\d\S* /gm, "");

test.each(["docs/tutorial.md", "docs/debugging.md"])("the commands in %s print what it says", async (page) => {
  const project = Project.create();
  let commands = 0;
  for (const [, language, file, body = ""] of read(page).matchAll(/^```(\w+) ?(.*)\n([\s\S]*?)^```/gm)) {
    if (file) project.write({ [file]: body });
    for (const step of language === "console" ? body.split(/^\$ /m).slice(1) : []) {
      const [command, ...expected] = step.trimEnd().split("\n");
      expect(withoutTimes((await project.shell(`exec 2>&1; ${command}`)).stdout), command).toMatch(patternOf(expected));
      commands++;
    }
  }
  expect(commands).toBeGreaterThan(8);
});

test("the README's example runs as it says", async () => {
  const [, args = ""] = /^ {4}npm ci && npx millrace (.*)$/m.exec(read("README.md")) ?? [];
  const project = Project.create();
  const printed = await project.output([...args.split(" "), "--store", project.store], { cwd: ROOT });
  expect(printed).toMatch(/^\S/);
  expect(read("README.md")).toContain(`\n    ${printed}`);
  project.write({ "shown.rf": /```go\n([\s\S]*?)```/.exec(read("README.md"))?.[1] ?? "no program" });
  await project.output(["check", "shown.rf"]);
});

test.each(PAGES)("the links in %s lead somewhere", (page) => {
  for (const [, path = "", anchor] of read(page)
    .replace(/^ {4}.*|`[^`\n]*`/gm, "x")
    .matchAll(/\]\((?!https:)([^)#]*)(?:#([^)]*))?\)/g)) {
    const target = path === "" ? page : join(dirname(page), path);
    expect(existsSync(join(ROOT, target)), target).toBe(true);
    if (!anchor) continue;
    expect(
      Array.from(read(target).matchAll(/^#+ (.*)/gm), ([, title = ""]) => title.toLowerCase().replaceAll(" ", "-")),
    ).toContain(anchor);
  }
  if (page !== "README.md") expect(read("README.md")).toContain(`(${page})`);
});

test("the reference is what doc prints", async () => {
  expect(read("docs/reference.md")).toBe(await Project.create().output(["doc", "--markdown"]));
});

test("the page of commands has every command, and every option of run", () => {
  const names = [
    ...COMMANDS.map(({ name }) => `\`${name}`),
    ...Object.keys(RUN_COMMAND_OPTIONS).map((key) => `--${flagName(key)}`),
  ];
  const page = read("docs/commands.md");
  // As whole words, since `runs` does not document `run`.
  expect(names.filter((name) => !new RegExp(`${name}(?![\\w-])`).test(page))).toEqual([]);
});
