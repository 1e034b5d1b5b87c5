/** What a failed or interrupted attempt wrote is kept, within a limit. */
import { existsSync, mkdirSync, readdirSync, rmSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { describeEachExecutor } from "../../support/executors.ts";
import { describeNeeding, missingOrdinaryUser } from "../../support/needs.ts";
import { Project, until } from "../../support/project.ts";

const folderOf = async (project: Project, task = "Main"): Promise<string | undefined> =>
  (await project.json(["inspect", task])).folder;
const filesIn = (folder = "") =>
  readdirSync(folder, { recursive: true, withFileTypes: true })
    .filter((entry) => !entry.isDirectory())
    .map(({ parentPath, name }) => join(parentPath, name).slice(folder.length + 1))
    .sort();

describeEachExecutor(({ args, inOddFolder }) => {
  test("a failed task's files are kept without its inputs, and a shell has both", async () => {
    const project = inOddFolder(
      `val Main = exec(image) (out dir) {"
  ln -s {{file("a")}} link; : {{file("b") named "in/b"}}
  echo 1 > {{out}}/log; echo 2 > in/log; echo 3 > $tmp/log; exit 1
"}`,
      { a: "A\n", b: "B\n" },
    );
    const { stderr } = await project.millrace(["run", "main.rf", ...args]);
    const folder = await folderOf(project);
    expect(stderr).toContain(`what it wrote is kept in .millrace/failed/${folder?.split("/").at(-1)}`);
    const kept = ["attempt.json", "return/0/log", "script", "tmp/log", "work/in/log", "work/link"];
    const isLog = (name: string) => name.startsWith("std");
    expect(filesIn(folder).filter((name) => !isLog(name))).toEqual(kept);

    const input = "cat link in/b in/log $tmp/log; rm in/log";
    expect(await project.output(["shell", "Main"], { input })).toContain("A\nB\n2\n3\n");
    expect(filesIn(folder)).toContain("work/in/log");
    expect(await project.output(["shell", "Main", "--fresh"], { input: "echo * in/*" })).toContain("in in/b\n");
  });

  test("so are those of a running task that is interrupted", async () => {
    const project = inOddFolder(`val Main = exec(image) (out file) {" echo so far > log; sleep 600 > {{out}} "}`);
    const running = project.start(["run", "main.rf", ...args]);
    await until(async () => existsSync(`${await folderOf(project).catch(() => "")}/work/log`));
    await running.signal("SIGINT");
    expect(filesIn(await folderOf(project))).toContain("work/log");
  });
});

const FLAKY = `val Main = exec(retries := 1) (out file) {" echo >> @ROOT@/tries; cp @ROOT@/tries log; cp @ROOT@/ok {{out}} "}`;

test("the last attempt's folder stays until the task succeeds", async () => {
  const project = Project.create({ "main.rf": FLAKY });
  for (const tries of ["\n\n", "\n\n\n\n"]) {
    await project.millrace(["run", "main.rf"]);
    expect(await project.output(["shell", "Main"], { input: "cat log" })).toBe(tries);
  }
  project.write({ ok: "" });
  await project.run();
  expect(readdirSync(project.path(".millrace/failed"))).toEqual([]);
});

test("it also goes when the task is answered from the cache, but not in a dry run", async () => {
  const project = Project.create({ "main.rf": FLAKY, ok: "" });
  await project.run();
  rmSync(project.path("ok"));
  await project.millrace(["run", "main.rf", "--force", "Main"]);
  await project.output(["run", "main.rf", "--dry-run"]);
  expect(readdirSync(project.path(".millrace/failed"))).toHaveLength(1);
  await project.run();
  expect(readdirSync(project.path(".millrace/failed"))).toEqual([]);
});

test("a step is the same from whichever folder its program is run", async () => {
  const project = Project.create({
    "main.rf": `param first = 0
func step(n int) = exec() (out file) {" false {{n}} {{out}} "}
val Main = [step(first + n) | n <- range(0, 5)]`,
    "sub/empty": "",
  });
  await project.millrace(["run", "main.rf", "-k"]);
  const args = ["run", "../main.rf", "-k", "--first", "5", "--store", "../.millrace"];
  expect((await project.millrace(args, { cwd: "sub" })).stderr).toContain("5 failed");
  expect(readdirSync(project.path(".millrace/failed"))).toHaveLength(5);
});

test("five folders are kept for a step, and gc counts and removes them", async () => {
  const project = Project.create({
    "main.rf": `param first = 0
func step(n int) = exec() (out file) {" head -c 100000 /dev/zero > {{out}}; exit {{n}} "}
val other = exec() (out file) {" false {{out}} "}
val Main = ([step(n) | n <- range(first + 1, first + 9)], other)`,
  });
  const count = () => readdirSync(project.path(".millrace/failed")).length;
  await project.millrace(["run", "main.rf", "-k", "-j", "4"]);
  expect(count()).toBe(6);
  const { stderr } = await project.millrace(["run", "main.rf", "-k", "-j", "1", "--first", "20"]);
  expect([count(), stderr.match(/is kept in/g)?.length]).toEqual([6, 6]);
  expect(await folderOf(project, "step[21]")).toBeDefined();

  project.write({ [`.millrace/failed/${"a".repeat(64)}/mine`]: "" });
  expect((await project.json(["gc", "--older-than", "1d"])).kept.bytes).toBeGreaterThan(500_000);
  expect(await project.output(["gc", "-n"])).toMatch(/failed attempts +4\d\d.* KiB in 6 folders/);
  expect(count()).toBe(7);
  const { freed, failedAttempts } = await project.json(["gc"]);
  expect([freed.bytes >= failedAttempts.bytes, failedAttempts.folders, count()]).toEqual([true, 6, 1]);
});

test("a file of the user's is not taken for an input behind a link", async () => {
  const project = Project.create({
    "main.rf": `val Main = exec() (out file) {" rm {{file("a") named "in/f"}}; rmdir in; ln -s @ROOT@/mine in; false {{out}} "}`,
    a: "A\n",
    "mine/f": "mine\n",
  });
  expect((await project.millrace(["run", "main.rf"])).stderr).toContain("is kept in");
  await project.output(["gc"]);
  expect(project.read("mine/f")).toBe("mine\n");
});

test("a kept folder holds no link to an object", async () => {
  const project = Project.create({
    "main.rf": `val big = exec() (out file) {" head -c 20000000 /dev/zero > {{out}} "}
val Main = exec() (out file) {" echo {{big}} > path; echo 'ln $(<path) linked' > run.sh; bash run.sh; ls > {{out}}; false "}`,
  });
  await project.millrace(["run", "main.rf"]);
  const { freed } = await project.json(["gc", "-n"]);
  expect(freed.bytes).toBeLessThan(30_000_000);
  expect(filesIn(await folderOf(project))).not.toContain("work/linked");
});

describeNeeding("permissions", missingOrdinaryUser, () => {
  test("a working folder that the script made read-only is kept", async () => {
    const project = Project.create({
      "main.rf": `val Main = exec() (out file) {" : > log; chmod 555 .; false {{out}} "}`,
    });
    await project.millrace(["run", "main.rf"]);
    expect(filesIn(await folderOf(project))).toContain("work/log");
  });

  test("kept folders that cannot be listed stop neither a cached run nor gc", async () => {
    const project = Project.create({ "main.rf": FLAKY, ok: "" });
    await project.run();
    mkdirSync(project.path(".millrace/failed"), { mode: 0 });
    expect((await project.run()).started).toEqual([]);
    expect(await project.output(["gc"])).toContain("freed");
  });
});
