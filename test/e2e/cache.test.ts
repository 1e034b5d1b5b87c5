import { chmodSync, lstatSync, renameSync, rmSync, statSync, truncateSync, utimesSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { expect, test } from "vitest";
import { describeNeeding, missingPrograms } from "../support/needs.ts";
import { BINARY, Project, sha256, until } from "../support/project.ts";

const TWO_STEPS = `param input = "a.txt"
val upper = exec(mem := MiB) (out file) {" tr a-z A-Z < {{file(input)}} > {{out}} "}
val Main = exec() (out file) {" cat {{upper}} {{upper}} > {{out}} "}`;
const twoSteps = () => Project.create({ "main.rf": TWO_STEPS, "a.txt": "one\n" });

test("nothing reruns when a file is touched or moved, a name or comment changed, or mem", async () => {
  const project = twoSteps();
  expect((await project.run()).started).toEqual(["Main", "upper"]);
  utimesSync(project.path("a.txt"), 5, 5);
  renameSync(project.path("a.txt"), project.path("b.txt"));
  project.write({
    "main.rf": `// New.\n${TWO_STEPS.replaceAll("upper", "loud").replaceAll("out", "o").replace("MiB", '2 * MiB, retries := 1, tag := "x"')}`,
  });
  expect((await project.run(["--input", "b.txt"])).tasks).toEqual({ ran: 0, cached: 2, failed: 0 });
});

test("a change that keeps size and mtime is noticed, and one that gives the same bytes stops there", async () => {
  const project = twoSteps();
  const rewrite = async (text: string) => {
    project.write({ "a.txt": text });
    utimesSync(project.path("a.txt"), 1000, 1000);
    await sleep(50);
    return (await project.run()).started;
  };
  await rewrite("one\n");
  expect(await rewrite("two\n")).toEqual(["Main", "upper"]);
  expect(await rewrite("TWO\n")).toEqual(["upper"]);
  expect(await project.cat()).toBe("TWO\nTWO\n");
});

test("renaming a file inside an input dir reruns", async () => {
  const project = Project.create({
    "main.rf": 'val Main = exec() (out file) {" ls {{dir("d")}} > {{out}} "}',
    "d/a": "",
  });
  await project.run();
  renameSync(project.path("d/a"), project.path("d/b"));
  await project.run();
  expect(await project.cat()).toBe("b\n");
});

test("strings that share a value digest do not share a key", async () => {
  const project = Project.create({
    "main.rf":
      'val Main = [exec() (out file) {" printf "%s|" {{words}} > {{out}} "} | words <- [["a\\x03b", "c"], ["a", "b\\x03c"]]]',
  });
  expect((await project.run()).tasks.ran).toBe(2);
  expect([await project.cat("[0]"), await project.cat("[1]")]).toEqual(["a\x03b|c|", "a|b\x03c|"]);
});

test("an input that changes between hashing and use is never stored under the old key", async () => {
  const program = (change: string) => `val input = file("a.txt")
val gate = len(input) ~> exec() (out file) {" ${change}; : > {{out}} "}
val Main = gate ~> exec() (out file) {" cat {{input}} > {{out}} "}`;
  const project = Project.create({ "main.rf": program("echo new > @ROOT@/a.txt"), "a.txt": "old\n" });
  expect(await project.millrace(["run", "main.rf"])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining("a.txt has changed since"),
  });
  project.write({ "main.rf": program("true"), "a.txt": "old\n" });
  await project.run();
  expect(await project.cat()).toBe("old\n");
});

test("a success on a retry is cached, and a failure is not", async () => {
  const project = Project.create({
    "main.rf":
      'val Main = exec() (out file) {" echo >> @ROOT@/tries; [ $(wc -l < @ROOT@/tries) -gt 2 ]; : > {{out}} "}',
  });
  expect((await project.millrace(["run", "main.rf"])).code).toBe(1);
  expect((await project.run(["--retries", "3"])).started).toEqual(["Main", "Main"]);
  expect((await project.run()).tasks).toEqual({ ran: 0, cached: 1, failed: 0 });
});

test("five rows that want one index build it once", async () => {
  const project = Project.create({
    "main.rf": `func index(n int) = exec() (out file) {" echo {{n}} > {{out}} "}
val Main = [exec() (out file) {" cat {{index(0)}} > {{out}}; echo {{i}} >> {{out}} "} | i <- range(0, 5)]`,
  });
  expect((await project.run()).tasks.ran).toBe(6);
});

test.each<[string, (path: string) => void]>([
  ["gone", (path) => rmSync(path)],
  ["truncated", (path) => truncateSync(path, 2)],
  ["overwritten", (path) => writeFileSync(path, "BAD\nBAD\n")],
])("a cached object that is %s is made again", async (_, harm) => {
  const project = twoSteps();
  const path = project.objectPath((await project.run()).value.digest);
  chmodSync(path, 0o644);
  harm(path);
  expect(await project.millrace(["cat", "last"])).toMatchObject({ code: 1, stdout: "" });
  expect((await project.run()).started).toEqual(["Main"]);
  expect(await project.cat()).toBe("ONE\nONE\n");
});

test("damage that keeps an object's size and time is caught on its way to a task", async () => {
  const project = twoSteps();
  await project.run();
  const path = project.objectPath(sha256("ONE\n"));
  const { mtime } = statSync(path);
  chmodSync(path, 0o644);
  writeFileSync(path, "BAD\n");
  utimesSync(path, mtime, mtime);
  expect((await project.run(["--force", "Main"])).started).toEqual(["Main", "upper"]);
  expect(await project.cat()).toBe("ONE\nONE\n");
});

test("a copied-out result is written again though every task is cached, and is no link to the store", async () => {
  const project = Project.create({
    "main.rf": 'val Main = make("$/files").Copy(exec() (out file) {" echo hi > {{out}} "}, "res/hi.txt")',
  });
  await project.run();
  expect(lstatSync(project.path("res/hi.txt"))).toSatisfy((stat) => stat.isFile() && stat.nlink === 1);
  project.write({ "res/hi.txt": "ho\n" });
  expect((await project.run()).tasks.ran).toBe(0);
  expect(project.read("res/hi.txt")).toBe("hi\n");
  rmSync(project.path("res"), { recursive: true });
  expect((await project.run()).tasks.ran).toBe(0);
  expect(project.read("res/hi.txt")).toBe("hi\n");
});

test("cache := false runs once in every run, and --force runs the named task", async () => {
  const project = Project.create({
    "main.rf": `func now(n int) = exec(cache := false) (out file) {" echo same > {{out}} "}
val Main = exec() (out file) {" cat {{now(1)}} {{now(2)}} > {{out}} "}`,
  });
  await project.run();
  expect((await project.run()).started).toEqual(["now[1]"]);
  const forced = await project.run(["--force", "Main", "--force", "Mian"]);
  expect(forced.started).toEqual(["Main", "now[1]"]);
  expect(forced.stderr).toContain("--force Mian matches no task; did you mean Main?");
});

test("a task that one process is running, another waits for, and takes over if the first dies", async () => {
  const project = Project.create({
    "main.rf":
      'val Main = exec() (out file) {" echo >> @ROOT@/starts; until [ -e @ROOT@/go ]; do sleep .02; done; : > {{out}} "}',
  });
  const owner = project.start(["run", "main.rf"]);
  await until(() => project.exists("starts"));
  const waiters = [1, 2].map(() => project.start(["run", "main.rf", "--json"]));
  await until(() => waiters.every(({ stderr }) => stderr.includes("another process is running it")));
  expect(project.read("starts")).toBe("\n");
  await owner.signal("SIGKILL");
  await until(() => project.read("starts") === "\n\n");
  project.write({ go: "" });
  const counts = await Promise.all(waiters.map(async ({ finished }) => JSON.parse((await finished).stdout).tasks.ran));
  expect([counts.sort(), project.read("starts")]).toEqual([[0, 1], "\n\n"]);
});

describeNeeding("under strace", missingPrograms("strace"), () => {
  test("an unchanged file is not opened again", async () => {
    const project = Project.create({
      "main.rf": 'val Main = len(file("big")) + len(dir("d"))',
      big: "x",
      "d/inner": "y",
    });
    await sleep(2100);
    const opened = async () => {
      const { code, stdout, stderr } = await project.shell(
        `strace -f -e trace=open,openat "${process.execPath}" "${BINARY}" run main.rf`,
      );
      expect([code, stdout]).toEqual([0, "2\n"]);
      return stderr.match(/\/(big|inner)"/g);
    };
    expect((await opened())?.sort()).toEqual(['/big"', '/inner"']);
    expect(await opened()).toBeNull();
  });
});
