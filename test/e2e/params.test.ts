import { describe, expect, test } from "vitest";
import { Project } from "../support/project.ts";

const PROGRAM = `param (
	// id names the sample.
	id = "x"
	minQual = 1
	loud = false
	sizes [int] = []
	opts {a float} = {a: 0.0}
	mode #Fast | #Slow = #Fast
	note #Some(string) | #None
	out = "param"
)
val Main = {id, minQual, loud, sizes, opts, mode, note, out}`;

test.each<[string[], object]>([
  [["--id", "08", "--loud", "True", "-minQual", "-5"], { id: "08", loud: true, minQual: -5 }],
  [["--min-qual=1e3", "--loud", "--no-loud", "--id", "--fast"], { minQual: 1000, loud: false, id: "--fast" }],
  [["--sizes", "1", "--sizes", "2"], { sizes: [1, 2] }],
  [
    ["--sizes", "[3, 4]", "--opts", '{"a": 0.5}', "--mode", "slow"],
    { sizes: [3, 4], opts: { a: 0.5 }, mode: { tag: "Slow" }, note: { tag: "None" } },
  ],
  [["--note", "hi", "--out", "mine", "-j2"], { note: { tag: "Some", value: "hi" }, out: "mine" }],
  [["--params", "p.yaml", "--minQual", "9"], { id: "007", loud: true, minQual: 9 }],
  [["--params", "p.yaml", "--params", "p.json"], { id: "1.10", loud: true, sizes: [1] }],
  [["--params", "p.json"], { id: "1.10", sizes: [1] }],
])("%j", async (args, value) => {
  const project = Project.create({
    "main.rf": PROGRAM,
    "p.yaml": "\ufeffid: 007\r\nloud: on\r\nmin_qual: 2\r\n",
    "p.json": Buffer.from('\ufeff{"id": 1.10, "sizes": [1]}', "utf16le"),
  });
  expect((await project.run(args)).value).toMatchObject(value);
});

test.each([
  [["--minQaul", "1"], "did you mean --minQual?"],
  [["--minQual"], "--minQual needs a value (int)"],
  [["--id", "--loud"], "--id needs a value"],
  [
    ["--minQual", "x", "--sizes", "1", "--sizes", "y"],
    '--minQual: found "x", but an int is wanted\n--sizes, at [1]: found "y"',
  ],
  [["--params", "p.yaml"], "p.yaml: main.rf has no param luod; did you mean loud?"],
  [["--params", "absent.json"], "absent.json: no such file"],
  [["--jobs", "0"], "--jobs takes a whole number, 1 or more"],
  [["-o", "p.yaml"], "-o takes a folder, and p.yaml is a file"],
  [["--no-loud=false"], "--no-loud takes no value"],
  [["--help=x"], "--help takes true or false"],
  [["-o", "-n"], "--out needs a value (DIR), and -n is an option"],
  [["stray"], 'unexpected argument "stray"'],
])("%j is refused", async (args, message) => {
  const project = Project.create({ "main.rf": PROGRAM, "p.yaml": "luod: true" });
  expect(await project.millrace(["run", "main.rf", ...args])).toMatchObject({
    code: 2,
    stdout: "",
    stderr: expect.stringContaining(message),
  });
  expect(project.exists(".millrace/format")).toBe(false);
});

test("every command that takes --params merges them", async () => {
  const project = Project.create({
    "main.rf": "param (\n a = 0\n b = 0\n c = 0\n)\nval Main = a + b\nval TestSum = Main == 21",
    "1.yaml": "a: 1\nb: 2",
    "2.json": '{"b": 20}',
    "s.csv": "c\n7\n",
  });
  const files = ["--params", "1.yaml", "--params", "2.json"];
  expect(await project.output(["batch", "main.rf", "s.csv", ...files])).toMatch(/done +21/);
  expect(await project.output(["test", "main.rf", ...files])).toContain("PASS");
  expect(await project.output(["repl", "main.rf", ...files], { input: "Main" })).toBe("21 : int\n");
});

test("a param keeps its spellings beside an option of its name", async () => {
  const project = Project.create({
    "main.rf": 'param (\n overWrite = false\n remote = true\n args = ""\n)\nval Main = (overWrite, remote, args)',
  });
  const { value } = await project.run(["--overwrite", "--no-remote", "--args", "--overwrite"]);
  expect(value).toEqual([true, false, "--overwrite"]);
});

test("what is given and has no effect gets a warning", async () => {
  const project = Project.create({ "main.rf": PROGRAM, "millrace.json": '{"passEnv": ["HOME"]}' });
  const args = ["--minQual", "1", "--minQual", "2", "-e", "1", "-e", "2", "--pass-env", "PATH", "--id", "-n"];
  const env = { MILLRACE_DRY_RUN: "1", MILLRACE_JOB: "2", MILLRACE_CPUS: "1", MILLRACE_HOME: "/" };
  const { stderr } = await project.run(args, { env });
  expect(stderr.trimEnd().split("\n")).toEqual(
    [
      "-n is taken as the value of --id",
      "--eval takes one value",
      '--minQual takes one value and was given 2; only the last, "2", counts',
      "tasks do not get HOME",
      "MILLRACE_DRY_RUN is not read; use the flag --dry-run",
      "MILLRACE_JOB is not read; did you mean MILLRACE_JOBS?",
    ].map((text) => expect.stringContaining(text)),
  );
});

test("an error is JSON however --json is spelled", async () => {
  const project = Project.create();
  expect((await project.millrace(["run", "absent.rf", "--json=yes"])).stdout).toContain('"error":');
  expect((await project.millrace(["run", "absent.rf", "--json", "--no-json"])).stdout).toBe("");
});

test("--help lists the params, and big numbers keep their digits in --json", async () => {
  const project = Project.create({ "main.rf": PROGRAM });
  expect(await project.output(["run", "main.rf", "--help"])).toMatch(
    /--id string +id names the sample\. \(default: "x"\)/,
  );
  expect(await project.output(["run", "main.rf", "--json", "--minQual", "9007199254740993"])).toContain(
    '"minQual":9007199254740993,',
  );
});

test("a program is read as people save it", async () => {
  const text = 'val s = `é\n`\nval Main = exec() (out file) {"\n\techo "{{s}}" > {{out}}\n"}\n';
  const project = Project.create({ "main.rf": text });
  await project.run();
  project.write({ "main.rf": Buffer.from(`\ufeff${text.replaceAll("\n", "\r\n")}`, "utf16le") });
  expect((await project.run()).tasks.cached).toBe(1);
  project.write({ "main.rf": Buffer.from(text, "latin1"), "old.reflow": "" });
  expect((await project.millrace(["check", "main.rf", "old.reflow"])).stderr).toMatch(
    /line 1 is not valid UTF-8.*\n.*legacy \.reflow scripts/,
  );
});

describe("options from millrace.json and variables", () => {
  const RETRIES = 'val Main = exec() (out file) {" false {{out}} "}';

  test("flags win, then variables, and paths start from the file's folder", async () => {
    const project = Project.create({
      "sub/main.rf": RETRIES,
      "millrace.json": '\ufeff{"retries": 1, "store": "kept", "keep-going": true}',
    });
    const tries = async (args: string[], env = {}) =>
      (await project.millrace(["run", "main.rf", ...args], { cwd: "sub", env })).stderr.match(/ start {2}/g)?.length;
    expect([
      await tries([]),
      await tries([], { MILLRACE_RETRIES: "2" }),
      await tries(["--retries", "0"], { MILLRACE_RETRIES: "2" }),
    ]).toEqual([2, 3, 1]);
    expect(project.exists("kept/format")).toBe(true);
  });

  test.each([
    ['{"exectuor": "host"}', {}, "millrace.json: there is no key exectuor; did you mean executor?"],
    ['{"jobs": "many"}', {}, 'millrace.json: jobs takes a whole number, 1 or more, not "many"'],
    ['{"slurm": {"args": "--qos=x"}}', {}, "millrace.json: slurm.args takes a list"],
    ['{"jobs": 1', {}, "millrace.json: line 1, column 11: not valid JSON"],
    ["{}", { MILLRACE_EXECUTOR: "cloud" }, "MILLRACE_EXECUTOR takes one of"],
  ])("%s with %j names the key", async (config, env, message) => {
    const project = Project.create({ "main.rf": RETRIES, "millrace.json": config });
    expect(await project.millrace(["run", "main.rf"], { env })).toMatchObject({
      code: 2,
      stderr: expect.stringContaining(message),
    });
  });
});
