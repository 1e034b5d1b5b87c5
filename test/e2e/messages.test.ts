import { expect, test } from "vitest";
import { describeNeeding, missingPrograms } from "../support/needs.ts";
import { Project } from "../support/project.ts";
import { openTerminal } from "../support/terminal.ts";

const running = (script: string, settings = "") => `val Main = exec(${settings}) (out file) {"\n${script}\n"}`;
const failureOf = async (project: Project, ...args: string[]) => (await project.millrace(["run", ...args])).stderr;

test("an error and the report show a log as a terminal left it, and logs gives its bytes", async () => {
  const project = Project.create({
    "main.rf": running(`exec >&2; printf '\\033[31mno index\\033[0m\\n'
      printf '\\r%d reads' $(seq 5000); false > {{out}}`),
  });
  expect(await failureOf(project, "main.rf")).toContain("its stderr ends:\n    no index\n    5000 reads\n");
  await project.output(["report"]);
  expect(project.read("report.html")).toContain("<pre>no index\n5000 reads</pre>");
  const states = Array.from({ length: 5000 }, (_, at) => `\r${at + 1} reads`);
  expect(await project.output(["logs"])).toBe(`\x1b[31mno index\x1b[0m\n${states.join("")}`);
});

test("the advice for too many arguments works", async () => {
  // A small stack lowers the system's limit, which 3,000 paths then pass.
  const program = (script: string) =>
    `files := [make("$/files").Create("x") | _ <- range(0, 3000)]\n${running(`ulimit -S -s 256\n${script}`)}`;
  const project = Project.create({ "main.rf": program("cat {{files}} > {{out}}") });
  const advice = /^ +(printf .*xargs.*)$/m.exec(await failureOf(project, "main.rf"))?.[1];
  project.write({ "main.rf": program(String(advice)) });
  await project.run();
  expect(await project.cat()).toHaveLength(3000);
});

test("the advice for an output with a suffix works", async () => {
  const project = Project.create({ "main.rf": running("echo a > {{out}}.bam") });
  const error = await failureOf(project, "main.rf");
  expect(error).toContain('the script never created it, but left "0.bam" beside its path "0"');
  project.write({ "main.rf": running(`echo a > x.bam; ${/`(: .*)`/.exec(error)?.[1]}`) });
  await project.run();
  expect(await project.cat()).toBe("a\n");
});

test("a size with no unit is warned of once, whether written or computed, and the task runs", async () => {
  for (const size of ["8", "2 * 4", '"8"']) {
    const { stderr } = await Project.create({ "main.rf": running(": > {{out}}", `mem := ${size}`) }).run();
    expect(stderr.match(/asks for 8 bytes/g), size).toHaveLength(1);
  }
});

test("an optional column or field that differs only in Unicode is warned of, once", async () => {
  const rows = "[{id string, année #Some(int) | #None}]";
  const project = Project.create({
    "main.rf": `param given ${rows} = []\nval Main = (make("$/data").CSV(file("s.csv")) as ${rows}, given)`,
    "s.csv": "id,Anne\u0301e\na,1\nb,2\n",
    "p.json": JSON.stringify({ given: [1, 2].map((n) => ({ id: "a", "anne\u0301e": n })) }),
  });
  const { stderr } = await project.run(["--params", "p.json"]);
  expect(stderr.match(/there is no \w+ année, so it is #None;.* anne\\u0301e, not ann\\u00e9e/g)).toHaveLength(2);
  project.write({ "s.csv": "id,âge\na,1\n" });
  expect((await project.run()).stderr).not.toContain("warning");
});

test("a path, a param and a column that differ only in Unicode are spelled out", async () => {
  const project = Project.create({
    "Jose\u0301/a.fq": "",
    "main.rf": "param année int\nval Main = année",
    "s.csv": "anne\u0301e\n1\n",
  });
  expect(await failureOf(project, "-e", 'file("José/a.fq")')).toContain("Jose\\u0301/a.fq, not Jos\\u00e9/a.fq");
  expect(await failureOf(project, "-e", 'file("José/b.fq")')).not.toContain("Unicode");
  expect(await failureOf(project, "main.rf", "--anne\u0301e", "1")).toContain("ann\\u00e9e, not anne\\u0301e");
  expect((await project.millrace(["batch", "main.rf", "s.csv"])).stderr).toContain("ann\\u00e9e, not anne\\u0301e");
});

test("runs shows the expression, and times carry their zone", async () => {
  const project = Project.create({ "main.rf": "val n = 1" });
  await project.output(["run", "main.rf", "-e", "n +\n1"]);
  const [{ started, expression }] = await project.json(["runs"]);
  expect(expression).toBe("n +\n1");
  for (const [TZ, offset] of Object.entries({ "Asia/Kathmandu": "+05:45", "Pacific/Marquesas": "-09:30" })) {
    const listing = await project.output(["runs"], { env: { TZ } });
    expect(listing).toContain("run main.rf -e 'n + 1'");
    const time = String(/\d{4}-\S+ \S+/.exec(listing));
    expect([time.slice(-6), Date.parse(time)]).toEqual([offset, Date.parse(started.replace(/\.\d+/, ""))]);
  }
});

test("a label keeps equal arguments, and says once what is handed on", async () => {
  const project = Project.create({
    "main.rf": `func fit(a int, b float) = exec() (out file) {" echo {{a}} {{b}} > {{out}} "}
func inner(id string) = exec() (out file) {" echo {{id}} > {{out}} "}
func outer(id string) = inner(id)
val Main = (fit(2, 2.0), outer("a"), [exec() (out file) {" : {{i}} {{j}} > {{out}} "} | i <- [1], j <- [1, 2]])`,
  });
  expect((await project.run()).started).toEqual(["Main[1, 1]", "Main[1, 2]", "fit[2, 2]", "inner[a]"]);
});

test("a dry run names a waiting task by its tag, if that is known", async () => {
  const project = Project.create({
    "main.rf": `val first = exec() (out file) {" : > {{out}} "}
val known = exec(tag := "liver") (out file) {" cat {{first}} > {{out}} "}
val unknown = exec(tag := show(len(first))) (out file) {" : 2 > {{out}} "}
val Main = (known, unknown)`,
  });
  const { waiting } = await project.json(["run", "-n", "main.rf"]);
  expect(waiting.map(({ name }) => name).sort()).toEqual(["known[liver]", "unknown"]);
});

test("logs takes the name of a batch's row", async () => {
  const project = Project.create({
    "main.rf": `param (id string; ref string)
val index = exec() (out file) {" echo index {{ref}}; [ {{ref}} != bad ] > {{out}} "}
val Main = exec(tag := "t") (out file) {" echo row {{id}}; cat {{index}} > {{out}} "}`,
    "s.csv": "id,ref\nliver,good\n1,good\nc,bad\nd,bad\n",
  });
  await project.millrace(["batch", "main.rf", "s.csv"]);
  await project.output(["run", "-e", "1"]);
  const printed = async (row: string) => (await project.output(["logs", row])).match(/^\w.*/gm);
  expect(await printed("liver")).toEqual(["index good", "row liver"]);
  expect(await printed("1")).toEqual(["index good", "row 1"]);
  expect(await printed("c")).toEqual(["index bad"]);
  expect((await project.millrace(["logs", "d"])).stderr).toMatch(/row d failed: .*task index\[.\] exited/);
});

test("doc knows keywords and settings", async () => {
  const project = Project.create({ "env/a": "" });
  expect(await project.output(["doc", "exec"])).toMatch(/Runs a bash script.*exec\(mem := int or string\)/s);
  expect(await project.output(["doc", "env"])).toContain("Environment variables");
  expect(await project.output(["doc", "--find", "memory"])).toContain("exec(mem :=");
});

describeNeeding("on a terminal", missingPrograms("tmux"), () => {
  test("a large result is a table of names and sizes, and a piped one is whole", async () => {
    const project = Project.create({
      "main.rf": `val files = make("$/files")
val Main = {many: [files.Create("abc") | _ <- range(0, 100)], few: make("$/dirs").Make(["a.txt": files.Create("a")])}`,
    });
    const terminal = await openTerminal(project, 100);
    terminal.type("millrace run main.rf; millrace run -e '[1, 2]'\n");
    await terminal.shows(/^\[1, 2\]/m);
    expect(terminal.screen()).toMatch(/\.many +300 B +\[file\], 100 parts/);
    expect(terminal.screen()).toMatch(/\.few\["a.txt"\] +1 B +file ca978112ca1b/);
    expect((await project.output(["run", "main.rf"])).match(/sha256=/g)).toHaveLength(101);
  });
});
