import { expect, test } from "vitest";
import { Project } from "../support/project.ts";

const PROGRAM = `param (id string; reads file; n = 1)
val index = exec() (out file) {" echo index > {{out}} "}
val Main = exec() (table file) {" cat {{index}} {{reads}} > {{table}}; echo {{id}} {{n}} >> {{table}} "}`;

test("shared work runs once, a failed row stops no other, and resume finishes the batch", async () => {
  const project = Project.create({
    "main.rf": PROGRAM,
    "s.csv": "ID,reads,n\n01,missing.fq,2\n02,a.fq,\n03,a.fq,3\n",
    "a.fq": "A\n",
  });
  const { code, stdout } = await project.millrace(["batch", "main.rf", "s.csv", "-o", "out", "-j", "1"]);
  expect(stdout).toMatch(
    /^01 {2}failed {2}main\.rf:1:19: missing\.fq: no such file.*\n02 {2}done {4}file\(.*\n03 {2}done/,
  );
  expect([code, project.read("out/02/table")]).toEqual([1, "index\nA\n02 1\n"]);
  expect(await project.cat('["03"]')).toBe("index\nA\n03 3\n");
  project.write({ "missing.fq": "M\n" });
  expect(await project.json(["resume"])).toMatchObject({
    tasks: { ran: 1, cached: 3 },
    rows: [{ id: "01", state: "done" }, {}, {}],
  });
  expect(project.read("out/01/table")).toBe("index\nM\n01 2\n");
});

test.each([
  [
    "id,reads,n\na,a.fq,x\nb,,2\nc,a.fq,1.5\n",
    /row 2, column n: found "x".*\n.*row 3, column reads: found nothing.*\n.*row 4, column n/,
  ],
  [
    "id,raeds\na,a.fq\n",
    /column 2: main.rf has no param raeds; did you mean reads\?\n.*no column gives the param reads/,
  ],
  ["id,reads,Reads\na,b,c\n", /column 3: reads has a column already/],
])("the whole sheet is checked before anything starts: %#", async (sheet, message) => {
  const project = Project.create({ "main.rf": PROGRAM, "s.csv": sheet });
  expect(await project.millrace(["batch", "main.rf", "s.csv"])).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(message),
  });
  expect(project.exists(".millrace/format")).toBe(false);
});

test("Reflow's form: the first column is the run id by position, and ids may repeat", async () => {
  const project = Project.create({
    "b/config.json": '{"program": "main.rf", "runs_file": "runs.csv"}',
    "b/main.rf": "param (id string; n int)\nval Main = (id, n)",
    "b/runs.csv": "id,id\nr1,x\nr1,y\n",
  });
  const { stdout, stderr } = await project.millrace(["runbatch", "-n=5", "--json"], { cwd: "b" });
  const rows = [
    { id: "r1", value: ["x", 5] },
    { id: "r1", value: ["y", 5] },
  ];
  expect(JSON.parse(stdout).rows).toMatchObject(rows);
  expect(stderr).toContain("run ids repeat (r1)");
  expect((await project.json(["batch", "b/config.json", "--n", "5"])).rows).toMatchObject(rows);
});

test("50,000 rows finish under 256 open files, with thousands of missing files grouped by cause", async () => {
  const rows = Array.from(
    { length: 50_000 },
    (_, at) => `s${at},${at % 10 === 3 ? `gone/${at}.fq` : `in/${at % 1000}.fq`}`,
  );
  const inputs = Object.fromEntries(Array.from({ length: 1000 }, (_, at) => [`in/${at}.fq`, "x"]));
  const project = Project.create({
    ...inputs,
    "main.rf": "param (id string; reads file)\nval Main = (id, len(reads))",
    "s.csv": `id,reads\n${rows.join("\n")}`,
  });
  const { code, stdout, stderr } = await project.shell("ulimit -n 256; millrace batch main.rf s.csv");
  expect([code, stdout.match(/ done /g)?.length]).toEqual([1, 45_000]);
  expect(stderr).toMatch(/and 4,999 more like it: gone\/13\.fq.*\n {2}fails 5,000: s3, s13/);
  expect(stderr.split("\n").length).toBeLessThan(12);
});

test("a row that is commented out is left out with a warning, by batch and by data.CSV", async () => {
  const project = Project.create({
    "main.rf": "param id string\nval Main = id",
    "s.csv": 'id\nash\n#birch\n"#1"\n',
  });
  const batch = await project.millrace(["batch", "main.rf", "s.csv", "--json"]);
  expect(JSON.parse(batch.stdout).rows).toMatchObject([{ id: "ash" }, { id: "#1" }]);
  const read = await project.millrace(["run", "-e", 'make("$/data").CSV(file("s.csv")) as [{id string}]']);
  expect(read.stdout).toBe('[{id: "ash"}, {id: "#1"}]\n');
  for (const { stderr } of [batch, read]) expect(stderr).toContain("s.csv: left out row 3, commented out with #");
});

test("a row's name cannot colour the terminal", async () => {
  const project = Project.create({ "main.rf": "param id string\nval Main = 1", "s.csv": "id\n\x1b[32mliver\n" });
  expect(await project.output(["batch", "main.rf", "s.csv"])).toBe("\ufffd[32mliver  done    1\n");
});
