import { cpSync } from "node:fs";
import { expect, test } from "vitest";
import { Project, ROOT } from "../support/project.ts";
import { install, saying, withPath } from "../support/tools.ts";

test("a refusal names the hole, comes before the task starts, and can be caught", async () => {
  const task = 'exec() (out file) {"\n  : > @ROOT@/started "{{s}}"\n  [[ {{s}} -gt 3 ]]; : > {{out}}\n"}';
  const program = (main: string) => ({ "main.rf": `val s = "a[$(date)]"\nval task = ${task}\nval Main = ${main}` });
  const project = Project.create(program("task"));
  const { code, stderr } = await project.millrace(["run", "main.rf"]);
  expect(code).toBe(1);
  expect(stderr).toMatch(/main\.rf:4:8: .*bash would run "a\[\$\(date\)\]" as code in arithmetic/);
  project.write(program("switch try(task) { case #Ok(_): false; case _: true }"));
  expect((await project.run()).value).toBe(true);
  expect(project.exists("started")).toBe(false);
});

test("a string that names a file or folder of the host is warned of once for each place, cached or not", async () => {
  const project = Project.create({
    "main.rf": `func use(s string) = exec(tools := ["mine"]) (out file) {"
: {{s}} > {{out}}
: {{["-v", "@ROOT@/data"]}}
: {{"--ref=@ROOT@/data/a b"}} {{"-r @ROOT@/data/b"}}
: {{["/", "/tmp", "/dev/null", "/proc/version", "@ROOT@/bin/mine", "@ROOT@/absent", "@ROOT@/data/b/c", "data/b"]}}
: {{out}}{{"@ROOT@/data"}} # {{"@ROOT@/data"}}
: {{here}}
"}
val Main = [use(s) | s <- ["x", "@ROOT@/data/a b", "@ROOT@/data/b"]]`,
    "data/a b": "",
    "data/b": "",
  });
  install(project, { "bin/mine": saying("one") });
  for (const started of [3, 0]) {
    const run = await project.run([], withPath(project, "bin"));
    expect(run.started).toHaveLength(started);
    const warnings = run.stderr.matchAll(/main\.rf:(\d+):\d+: warning: .* use \W*(file|dir)\(/g);
    expect(Array.from(warnings, ([, line, kind]) => `${line} ${kind}`).sort()).toEqual([
      "2 file",
      "3 dir",
      "4 file",
      "7 file",
    ]);
  }
});

// The place is part of a key, and the fixture was made on x64 Linux.
test.runIf(process.platform === "linux" && process.arch === "x64")(
  "tasks that the first release may have cached wrongly run once more, and the others keep their keys",
  async () => {
    const project = Project.create();
    cpSync(`${ROOT}test/e2e/fixtures/corrections`, project.root, { recursive: true });
    const store = ["--store", "store"];
    const run = await project.run(store);
    expect(run.started).toEqual(["cutOff", "misquoted", "versioned"]);
    expect(run.value[2]).toBe("a b\n");
    const why = await project.output(["why", ...store]);
    expect(why).toMatch(/misquoted: its cached result is not trusted, .* quote a string/);
    expect(why).toMatch(/cutOff: its cached result is not trusted, .* background/);
    expect(why).toMatch(/versioned: its cached result is not trusted, .* git/);
    expect((await project.run(store)).started).toEqual([]);

    const { taskList } = await project.json(["inspect", "last", ...store]);
    expect(taskList.slice(0, 2).map(({ key }: { key: string }) => key)).toEqual([
      "1b68294bd9a977f6f7f2135e834fd87aa158fd973544e49828e246b445f5264b",
      "220e5634ccd00e14776d0f9d967739d1f88c529b0edc74afb7c94382b401afc4",
    ]);
  },
);
