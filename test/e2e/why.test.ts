import { chmodSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { describeNeeding } from "../support/needs.ts";
import { Project, sha256 } from "../support/project.ts";
import { missingSandbox } from "../support/services.ts";

const PROGRAM = `param (n = 1; word = "a"; level = "low")
val step = exec(env := ["LEVEL": level], tools := ["mine"]) (out file) {"
	cat {{file("reads/a.fq")}} {{dir("ref")}}/* > {{out}}
	echo {{n}} {{word}} $LEVEL $(mine) >> {{out}}
"}
val Main = exec() (out file) {" cat {{step}} {{step}} > {{out}} "}`;

async function ranOnce() {
  const project = Project.create({ "main.rf": PROGRAM, "reads/a.fq": "A", "ref/x": "X", "bin/mine": "echo 1" });
  chmodSync(project.path("bin/mine"), 0o755);
  const launch = { env: { PATH: `${project.path("bin")}:${process.env.PATH}` } };
  await project.run([], launch);
  /** The dry run's reason, which `why` must give too once the run is done. */
  const expectReason = async (reason: string, args: string[] = []) => {
    expect((await project.output(["run", "-n", "main.rf", ...args], launch)).replace(/^ {2}/gm, "")).toContain(reason);
    await project.run(args, launch);
    expect(await project.output(["why"])).toContain(reason);
  };
  return { project, launch, expectReason };
}

test("a task whose records gc has removed is not said to have never run", async () => {
  const program = (text: string, samples: string) =>
    `val Main = [exec() (out file) {" echo ${text} {{s}} > {{out}} "} | s <- [${samples}]]`;
  const project = Project.create({ "main.rf": program("one", '"a"') });
  await project.run();
  expect(await project.output(["why"])).toContain("never run before");

  await project.output(["gc", "--keep-runs", "0"]);
  project.write({ "main.rf": program("two", '"a"') });
  const message = "no earlier run of it is on record; gc has removed the records of older runs";
  expect(await project.output(["run", "-n", "main.rf"])).toContain(message);
  await project.run();
  expect((await project.json(["why"])).tasks).toMatchObject([{ reasons: [{ kind: "new", message }] }]);

  // Now the task has a record again, so an added sample is known to be new.
  project.write({ "main.rf": program("two", '"a", "b"') });
  await project.run();
  expect(await project.output(["why"])).toBe("Main[b]: never run before\n");
});

test.each<[string, Record<string, string>, string[]]>([
  ['step: input file("reads/a.fq") changed (reads/a.fq)', { "reads/a.fq": "B" }, []],
  ['step: input dir("ref") changed (ref/x, ref/y added)', { "ref/x": "Y", "ref/y": "" }, []],
  ["step: value n changed from 1 to 2", {}, ["--n", "2"]],
  ['step: value word changed from "a" to "b"', {}, ["--word", "b"]],
  ['step: value word changed from "a" to a', {}, ["--raw-strings"]],
  ['step: variable LEVEL changed from "low" to "high"', {}, ["--level", "high"]],
  ["step: tool mine changed", { "bin/mine": "echo 2" }, []],
  [
    "step: the script changed\n    - \techo {{n}} {{word}} $LEVEL $(mine) >> {{out}}\n    + \techo {{n}} {{word}} >> {{out}}",
    { "main.rf": PROGRAM.replace(" $LEVEL $(mine)", "") },
    [],
  ],
  [
    "Main: the outputs changed from (file) to (file, dir)",
    { "main.rf": PROGRAM.replace("exec() (out file)", "exec() (out file, more dir)") },
    [],
  ],
  ["renamed: value n changed from 1 to 2", { "main.rf": PROGRAM.replaceAll("step", "renamed") }, ["--n", "2"]],
  [
    "extra: never run before",
    { "main.rf": `${PROGRAM}\nval extra = exec() (o file) {" : > {{o}} "}\nval Main = (Main, extra)` },
    [],
  ],
  ["step: forced with --force", {}, ["--force", "step"]],
])("%s", async (reason, files, args) => {
  const { project, expectReason } = await ranOnce();
  project.write(files);
  await expectReason(reason, args);
});

describeNeeding("with bubblewrap", missingSandbox, () => {
  test("where it runs", async () => {
    await (await ranOnce()).expectReason("step: where it runs changed from host", ["--executor", "sandbox"]);
  });
});

test("a collected result", async () => {
  const { project, expectReason } = await ranOnce();
  rmSync(project.objectPath(sha256(await project.cat())));
  await expectReason("Main: its result was collected");
});

test("a consequence is folded under its root cause, and a dry run says that it waits", async () => {
  const { project, launch } = await ranOnce();
  const dry = await project.json(["run", "-n", "main.rf", "--n", "2"], launch);
  expect(dry).toMatchObject({ tasks: { toRun: 1, waiting: 1 }, waiting: [{ name: "Main", waitingOn: ["step"] }] });
  await project.run(["--n", "2"], launch);
  expect(await project.output(["why"])).toBe(
    "step: value n changed from 1 to 2\n  then Main: input step changed (from step)\n",
  );
});

test("a task is compared with what the run before had, not with the newest of its kind", async () => {
  const { project, launch, expectReason } = await ranOnce();
  await project.run(["--n", "2"], launch);
  await project.run([], launch);
  await expectReason("value n changed from 1 to 3", ["--n", "3"]);
});

test("among 1,000 siblings, each is compared with the right one", async () => {
  const reads = Object.fromEntries(Array.from({ length: 1000 }, (_, at) => [`reads/s${at}.fq`, `${at}`]));
  const project = Project.create({
    ...reads,
    "main.rf":
      'func align(r1 file) = exec() (out file) {" : {{r1}} > {{out}} "}\nval Main = len(sort([align(f) | (_, f) <- dir("reads")]))',
  });
  await project.run();
  project.write({ "reads/s17.fq": "changed", "reads/a-new.fq": "new" });
  await project.run();
  expect(await project.output(["why"])).toBe(
    "align[a-new.fq]: never run before\nalign[s17.fq]: input r1 changed (reads/s17.fq)\n",
  );
});

test("a dry run runs and writes nothing, and says what it cannot know", async () => {
  const project = Project.create({
    "main.rf": `val files = make("$/files")
val count = files.Read(exec() (out file) {" echo 2 > {{out}} "}) as int
val Main = (files.Copy(files.Create("x"), "copy"), [exec() (out file) {" echo {{i}} > {{out}} "} | i <- range(0, count)])`,
  });
  const before = await project.output(["run", "-n", "main.rf", "-o", "out"]);
  expect(before).toMatch(/this comprehension depends on count\n\n0 cached, 1 to run, 0 waiting, and perhaps more/);
  expect([".millrace/format", "copy", "out"].filter((name) => project.exists(name))).toEqual([]);
  await project.output(["run", "main.rf", "-e", "count"]);
  expect(await project.output(["run", "-n", "main.rf"])).toMatch(/\n1 cached, 2 to run, 0 waiting\n$/);
  expect(await project.json(["runs"])).toHaveLength(1);
});

const mentioning = (script: string) => `param n = 1
val (a, b) = (file("a"), file("b"))
val Main = exec() (out file) {"\n${script}\n"}`;

test.each<[string, string, string, string[], string]>([
  [
    "swapped",
    "cat {{a}} {{b}} > {{out}}",
    "cat {{b}} {{a}} > {{out}}",
    [],
    "the script changed\n    - cat {{a}} {{b}} > {{out}}\n    + cat {{b}} {{a}} > {{out}}",
  ],
  [
    "moved, while a value changes",
    "head -{{n}} {{a}} > {{out}}",
    "> {{out}} head {{a}} -n {{n}}",
    ["--n", "2"],
    "the script changed; value n changed from 1 to 2\n    - head -{{n}} {{a}} > {{out}}\n    + > {{out}} head {{a}} -n {{n}}",
  ],
  [
    "replaced",
    "cat {{a}} > {{out}}",
    "cat {{b}} > {{out}}",
    [],
    "the script changed\n    - cat {{a}} > {{out}}\n    + cat {{b}} > {{out}}",
  ],
  ["added", "cat {{a}} > {{out}}", ": {{b}}\ncat {{a}} > {{out}}", [], "the script changed\n    + : {{b}}"],
  [
    "only spelled anew",
    ": {{a}} {{n}} > {{out}}",
    ': {{file("a")}} {{n}} > {{out}}',
    ["--n", "2"],
    "value n changed from 1 to 2",
  ],
])("mentions that are %s", async (_, before, now, args, reason) => {
  const project = Project.create({ a: "A", b: "B", "main.rf": mentioning(before) });
  await project.run();
  // The earlier task need not be in the run just before.
  await project.output(["run", "main.rf", "-e", "1"]);
  project.write({ "main.rf": mentioning(now) });
  await project.run(args);
  expect(await project.output(["why"])).toBe(`Main: ${reason}\n`);
});

test("a task that was skipped is not listed", async () => {
  const project = Project.create({
    "main.rf": 'val Main = [exec() (out file) {" exit {{i}}; {{out}} "} | i <- [1, 2]]',
  });
  await project.millrace(["run", "main.rf", "-j", "1"]);
  expect(await project.output(["why"])).toBe("Main[1]: never run before\n");
  expect(await project.output(["why", "Main[2]"])).toContain("Main[2] was skipped in run");
});
