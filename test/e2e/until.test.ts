import { existsSync, rmSync } from "node:fs";
import { expect, test } from "vitest";
import { Project, sha256, startedIn } from "../support/project.ts";

const STEPS = `val files = make("$/files")
func trim(id string) = exec() (out file) {" printf 'trimmed {{id}}' > {{out}} "}
func align(id string, reads file) = exec(tag := id) (out file) {" [ {{id}} != bad ]; (cat {{reads}}; printf ' aligned') > {{out}} "}
func count(bam file) = exec() (out file) {" wc -c < {{bam}} > {{out}} "}
func say(text string) = exec(tag := text) (out file) {" printf %s {{text}} > {{out}} "}
func told(text string) = files.Read(say(text))
`;
const PIPELINE = `${STEPS}val Main = [count(align(id, trim(id))) | id <- ["a", "b"]]`;

// Each case gives Main, the name, and every task that must start.
test.concurrent.for<[string, string, string]>([
  ['[count(align(id, trim(id))) | id <- ["a", "b"]]', "align", "align[a] align[b] trim[a] trim[b]"],
  ['[count(align(id, trim(id))) | id <- ["a", "b"]]', "align[b]", "align[b] trim[b]"],
  ['[count(trim(id)) | id <- ["a", "b"]]', "count[b]", "count[b] trim[b]"],
  ['[align(told(id), trim(id)) | id <- ["a", "b"]]', "align[b]", "align[b] say[a] say[b] trim[b]"],
  ['(count(say("x")), [count(trim(id)) | id <- files.Lines(say("a"))])', "trim", "say[a] trim[a]"],
  ['if told("x") == "x" { count(trim("a")) } else { trim("b") }', "trim", "say[x] trim[a]"],
  ['{ a := trim("a"); b := trim("b"); if told("x") == "y" { a } else { b } }', "trim", "say[x] trim[b]"],
  ['{ t := trim("a"); if len(count(t)) > 0 { align("a", t) } else { t } }', "trim", "trim[a]"],
  ['{ unused := trim("b"); (trim("a"), if told("x") == "x" { 1 } else { 2 }) }', "trim", "trim[a]"],
  ['{ s := {a: trim("a"), n: 1}; (trim("b"), [s.n | _ <- files.Lines(say("x"))]) }', "trim", "trim[b]"],
  ['[trim("a")] + [count(say(id)) | id <- files.Lines(say("x"))]', "trim", "trim[a]"],
  ['flatten([[trim("a")], [say(id) | id <- files.Lines(say("x"))]])', "trim", "trim[a]"],
  ['[told("x"): count(trim("a"))]', "trim", "trim[a]"],
  ['[trim("a"), trim("b")][told("1") as int]', "trim", "say[1] trim[b]"],
  ['get(["a": say("a")], told("x"), delay(trim("b")))', "trim", "say[x] trim[b]"],
  ['say("x") ~> trim("a") ~> say("y")', "trim", "say[x] trim[a]"],
  ['(say("x"), trim("a")) == (files.Create("x"), trim("a"))', "trim", "say[x] trim[a]"],
  ['if len(trim("a")) > 99 { 1 } else { panic("too few reads") }', "trim", "trim[a]"],
  [
    '{ n := try(delay("x") as int); [switch n { case #Ok(_): say("n") case #Err(_): trim(id) } | id <- files.Lines(say("a"))] }',
    "trim",
    "say[a] trim[a]",
  ],
  ['switch try(say("x")) { case #Ok(f): count(f) case #Err(_): trim("a") }', "trim", "say[x]"],
  ['fold(func(f file, id string) => align(id, f), files.Lines(say("a")), trim("b"))', "trim", "say[a] trim[b]"],
  [
    '(trim("a"), file("absent"), exec(tools := ["no-such-tool"]) (out file) {" cp {{say("x")}} {{out}} "})',
    "trim",
    "trim[a]",
  ],
  ['(make("./lib.rf").Index, say("x"))', "Index", "Index.built"],
])("%s until %s", async ([main, name, expected], { expect, onTestFinished }) => {
  const project = new Project({
    "main.rf": `${STEPS}val Main = ${main}`,
    "lib.rf": 'val Index = { built := exec() (out file) {" echo > {{out}} "}; built }',
  });
  onTestFinished(() => project.remove());
  expect((await project.run(["--until", name])).started.join(" ")).toBe(expected);
});

test("the run writes nothing, and resume does the rest", async () => {
  const project = Project.create({
    "main.rf": `${STEPS}val t = trim("a")\nval Main = (t, files.Copy(t, "copied"), count(t), say("x"))`,
  });
  const first = await project.run(["--until", "trim", "--until", "say", "-o", "out"]);
  expect(first).toMatchObject({ until: ["trim", "say"], tasks: { ran: 2 } });
  expect([first.error, project.exists("out"), project.exists("copied")]).toEqual([undefined, false, false]);
  expect(first.stderr).toMatch(/stopped at trim, say after .*; to go on: millrace resume \w+\n$/);
  expect(await project.json(["runs"])).toMatchObject([{ state: "stopped" }]);
  expect(await project.output(["cat", "trim"])).toBe("trimmed a");

  expect((await project.json(["resume"])).tasks).toMatchObject({ ran: 1, cached: 2 });
  await project.run(["--until", "say", "-o", "out", "--prune"]);
  expect([project.read("out/0"), project.exists("copied")]).toEqual(["trimmed a", true]);
});

test("gc keeps the latest result and what the run made, and a named output that is gone is made again", async () => {
  const project = Project.create({ "main.rf": PIPELINE });
  const holds = (...texts: string[]) => texts.map((text) => existsSync(project.objectPath(sha256(text))));
  await project.run();
  project.write({ "main.rf": PIPELINE.replace('"a", "b"', '"long"') });
  await project.run(["--until", "align"]);
  await project.run(["--until", "trim"]);
  await project.output(["gc"]);
  expect(holds("trimmed long", "trimmed long aligned", "trimmed a")).toEqual([true, true, false]);
  await project.output(["gc", "--max-size", "0"]);
  expect(holds("17\n", "trimmed long")).toEqual([true, false]);
  expect((await project.run(["--until", "trim"])).started).toEqual(["trim[long]"]);
});

test("a name that no exec has is refused, and one that no task has gets a warning", async () => {
  const project = Project.create({ "main.rf": PIPELINE });
  const refused = await project.millrace(["run", "main.rf", "--until", "algin"]);
  expect(refused).toMatchObject({ code: 2, stderr: "millrace: --until algin matches no exec; did you mean align?\n" });
  const { stderr, started } = await project.run(["--until", "align[c]", "--until", "say"]);
  expect(started).toEqual([]);
  expect(stderr).toContain("--until align[c] matches no task that the result needs; did you mean align[a]?");
  expect(stderr).toContain("--until say matches no task");
  const forced = await project.run(["--until", "trim", "--force", "align"]);
  expect(forced.stderr).toContain("--force align matches no task that --until needs");
});

test("a dry run plans only what is needed, and a param called until keeps its flag", async () => {
  const project = Project.create({ "main.rf": PIPELINE });
  const plan = await project.json(["run", "main.rf", "-n", "--until", "align[a]"]);
  const names = [...plan.toRun, ...plan.waiting].map(({ name }) => name);
  expect(names).toEqual(["trim[a]", "align[a]"]);
  project.write({ "main.rf": "param until string\nval Main = until" });
  expect((await project.run(["--until", "May"])).value).toBe("May");
});

test("a failure of a named task fails the run, or in a batch its row", async () => {
  const project = Project.create({
    "main.rf": `param id string\n${STEPS}val Main = [count(align(id, trim(id)))] + [say(x) | x <- files.Lines(say(id))]`,
    "rows.csv": "id\nok\nbad\n",
  });
  const run = await project.millrace(["run", "main.rf", "--id", "bad", "--until", "align"]);
  expect(run.code).toBe(1);
  expect(run.stderr).toMatch(/: task align\[bad\] exited.*millrace resume \w+ --until align\n$/s);
  rmSync(project.store, { recursive: true });
  const batch = await project.millrace(["batch", "main.rf", "rows.csv", "--until", "align", "--json"]);
  expect([batch.code, startedIn(batch.stderr).length]).toEqual([1, 4]);
  expect(JSON.parse(batch.stdout).rows).toMatchObject([{ state: "stopped" }, { state: "failed" }]);
});
