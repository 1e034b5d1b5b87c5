/** One run sees one answer for each task, whatever was collected, forced or tried under other limits. */
import { readdirSync } from "node:fs";
import { expect, test } from "vitest";
import { Project, startedIn } from "../support/project.ts";

const IMPORTS = 'val (files, dirs) = (make("$/files"), make("$/dirs"))\n';
const RANDOM = "od -An -N8 -tx8 /dev/urandom";
const dropAll = (project: Project) => project.output(["gc", "--keep-runs", "0"]);

test("all rows of a batch are built on the same bytes of a task that was made again", async () => {
  const project = Project.create({
    "main.rf": `param id string
val model = exec(nondeterministic := true) (out file) {" ${RANDOM} > {{out}} "}
val Main = exec() (out file) {" cat {{model}} > {{out}}; echo {{id}} >> {{out}} "}`,
    "s.csv": "id\na\n",
  });
  await project.output(["batch", "main.rf", "s.csv", "-o", "res"]);
  const before = project.read("res/a/out");
  await project.output(["gc", "--max-size", "0"]);
  project.write({ "s.csv": "id\na\nb\n" });
  const { stderr } = await project.millrace(["batch", "main.rf", "s.csv", "-o", "res"]);
  expect(project.read("res/a/out")).not.toBe(before);
  expect(project.read("res/b/out")).toBe(project.read("res/a/out").replace(/a\n$/, "b\n"));
  expect(stderr).not.toContain("warning");
});

test.each([
  ["a whole dir", "cat {{index}}/x"],
  ["one file of a dir that changed elsewhere", 'cat {{dirs.Sub(mixed, "same")}}/x'],
])("a task that takes %s runs after its maker gave other bytes beside it", async (_, command) => {
  const project = Project.create({
    "main.rf": `param word = "a"
${IMPORTS}val (index, mixed) = exec() (index, mixed dir) {"
  echo data > {{index}}/x; mkdir {{mixed}}/same; echo same > {{mixed}}/same/x; ${RANDOM} > {{mixed}}/log
"}
val Main = exec() (out file) {" ${command} > {{out}}; echo {{word}} >> {{out}} "}`,
  });
  await project.run();
  await dropAll(project);
  expect((await project.run(["--word", "b"])).started).toEqual(["Main", "index"]);
  expect(await project.cat()).toMatch(/^(data|same)\nb\n$/);
});

test("a try catches the failure of a task that had to be made again, as a fresh run would", async () => {
  const project = Project.create({
    "main.rf": `${IMPORTS}val Main = switch try(exec() (out file) {" cat @ROOT@/works > {{out}} "}) {
  case #Ok(f): f
  case #Err(_): files.Create("fallback")
}`,
    works: "first",
  });
  await project.run();
  await dropAll(project);
  await project.shell("rm works");
  await project.run();
  expect(await project.cat()).toBe("fallback");
});

test("a failure is shared only by equal tasks with equal limits", async () => {
  const project = Project.create({
    "main.rf": `func work(retries int) = exec(retries) (out file) {" echo >> @ROOT@/tries; [ $(wc -l < @ROOT@/tries) -gt 2 ]; : > {{out}} "}
func ok(retries int) = switch try(work(retries)) { case #Ok(_): true; case #Err(_): false }
val Main = [ok(0), ok(0), ok(0) ~> ok(0), ok(0) ~> ok(5), ok(0) ~> ok(5) ~> ok(9)]`,
  });
  const run = await project.run();
  expect(run).toMatchObject({ value: [false, false, false, true, true], tasks: { ran: 1, failed: 1 } });
  expect(run.stderr).not.toContain("another process");
  expect(project.read("tries")).toBe("\n\n\n");
});

test("an equal task with a longer timeout runs, though it was asked for while the first was running", async () => {
  const project = Project.create({
    "main.rf": `func work(timeout int) = exec(timeout) (out file) {" mkdir @ROOT@/first && sleep 600; echo ok > {{out}} "}
val started = exec() (out file) {" until [ -e @ROOT@/first ]; do sleep .02; done; : > {{out}} "}
val Main = (try(work(2)), started ~> work(600))`,
  });
  expect((await project.run(["--cpu", "2"])).value[0].tag).toBe("Err");
  expect(await project.cat("[1]")).toBe("ok\n");
});

test.each([
  ["at once", "(a, b)"],
  ["after the other was used", "use(b) ~> (a, b)"],
  ["before the other", "a ~> (a, b)"],
])("--force runs equal tasks once, when the named one is asked for %s", async (_, pair) => {
  const project = Project.create({
    "main.rf": `val a = exec() (out file) {" ${RANDOM} > {{out}} "}
val b = exec() (out file) {" ${RANDOM} > {{out}} "}
func use(f file) = exec() (out file) {" cat {{f}} > {{out}} "}
val (x, y) = ${pair}
val Main = make("$/test").Assert([x == y, use(y) == x]) ~> x`,
  });
  const first = await project.run();
  const forced = await project.run(["--force", "a"]);
  expect(forced.digest).not.toBe(first.digest);
  expect(forced.started).toHaveLength(2);
  expect(await project.run()).toMatchObject({ digest: forced.digest, started: [] });
});

test("a program that updates a file does so once, though it is evaluated twice", async () => {
  const project = Project.create({
    "main.rf": `param n = 0
${IMPORTS}val coin = exec(nondeterministic := true) (out file) {" ${RANDOM} > {{out}} "}
val update = files.Copy(files.Create(files.Read(file("count")) + "x"), "count")
val Main = update ~> exec() (out file) {" cat {{coin}} > {{out}}; echo {{n}} >> {{out}} "}`,
    count: "",
  });
  await project.run();
  await dropAll(project);
  expect((await project.run(["--n", "1"])).started).toEqual(["Main", "coin"]);
  expect(project.read("count")).toBe("xx");
});

test("a program that swaps two files in two steps does so once, though it is evaluated twice", async () => {
  const project = Project.create({
    "main.rf": `param n = 0
${IMPORTS}val coin = exec(nondeterministic := true) (out file) {" ${RANDOM} > {{out}} "}
val (a, b) = (file("a"), file("alias/b"))
val swap = (a, b) ~> files.Copy(a, "b") ~> files.Copy(b, "a")
val Main = swap ~> exec() (out file) {" cat {{coin}} > {{out}}; echo {{n}} >> {{out}} "}`,
    a: "A",
    b: "B",
  });
  await project.shell("ln -s . alias");
  await project.run();
  await dropAll(project);
  expect((await project.run(["--n", "1"])).started).toEqual(["Main", "coin"]);
  expect([project.read("a"), project.read("b")]).toEqual(["A", "B"]);
});

test("the files that a row wrote from a task's old bytes do not stay beside the new ones", async () => {
  const project = Project.create({
    "main.rf": `param id string
val coin = exec(nondeterministic := true) (out file) {" echo $RANDOM$RANDOM > {{out}} "}
val wait = exec() (out file) {" until [ -n "$(ls @ROOT@/res/a)" ]; do sleep .02; done; : > {{out}} "}
val named = exec() (out dir) {" echo {{id}} > {{out}}/$(cat {{coin}}) "}
val Main = if id == "a" { named } else { wait ~> named }`,
    "s.csv": "id\na\n",
  });
  await project.output(["batch", "main.rf", "s.csv"]);
  await project.output(["gc", "--max-size", "0"]);
  project.write({ "s.csv": "id\na\nb\n" });
  await project.output(["batch", "main.rf", "s.csv", "-o", "res"]);
  expect(readdirSync(project.path("res/a"))).toEqual(readdirSync(project.path("res/b")));
});

test("a dry run counts every task that may follow from one that must be made again", async () => {
  const project = Project.create({
    "main.rf": `param samples [string]
val index = exec(nondeterministic := true) (out file) {" ${RANDOM} > {{out}} "}
func align(s string) = exec() (out file) {" cat {{index}} > {{out}}; echo {{s}} >> {{out}} "}
val apart = exec() (out file) {" : > {{out}} "}
val Main = len(apart) + len(exec() (out file) {" cat {{[align(s) | s <- samples]}} > {{out}} "})`,
  });
  await project.run(["--samples", '["a", "b", "c"]']);
  await dropAll(project);
  const more = ["run", "main.rf", "--samples", '["a", "b", "c", "d"]'];
  const plan = await project.json([...more, "-n"]);
  const names = (list) => list.map(({ name }) => name).sort();
  expect([names(plan.cached), names(plan.toRun), names(plan.waiting)]).toEqual([
    ["apart"],
    ["align[d]", "index"],
    ["Main", "align[a]", "align[b]", "align[c]"],
  ]);
  expect(startedIn((await project.millrace(more)).stderr)).toHaveLength(plan.tasks.toRun + plan.tasks.waiting);
});
