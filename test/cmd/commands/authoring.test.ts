import { expect, test } from "vitest";
import { COMMANDS } from "../../../cmd/commands/index.ts";
import { referencePages } from "../../../src/doc/pages.ts";
import { IMPORTS } from "../../support/evaluate.ts";
import { Project } from "../../support/project.ts";

test("every builtin and system function has a description, and an example that gives what it says", async () => {
  const entries = referencePages().flatMap(({ declarations }) => declarations);
  const input = [IMPORTS.replaceAll("\n", "; "), ...entries.map(({ example }) => example)].join("\n");
  const printed = (await Project.create().output(["repl"], { input })).split("\n").slice(7, -1);
  expect(printed.map((line, at) => line.slice(0, (entries[at]?.result?.length ?? 0) + 3))).toEqual(
    entries.map(({ result }) => `${result} : `),
  );
  expect(entries.filter(({ description, example, name }) => !description || !example?.includes(name))).toEqual([]);
});

test("doc shows a module in Reflow's order, wrapped", async () => {
  const project = Project.create({
    "m.rf": `// About the module.

param (
	// reads is ${"very ".repeat(20)}
	// long.
	reads dir
	n = 2 // not documentation
)
// Not attached.

type Pair {a, b int}
val hidden = 1
/* Twice doubles. */
func Twice(x int) = 2 * x`,
  });
  expect(await project.output(["doc", "m.rf"], { env: { COLUMNS: "70" } })).toBe(`About the module.

Parameters

val reads dir (required)
    reads is ${"very ".repeat(11).trim()}
    ${"very ".repeat(9)}long.
val n int = 2

Declarations

type Pair {a, b int}
val Twice func(x int) int
    Twice doubles.
`);
});

test.each([
  [["dirs.Pick"], /^val dirs\.Pick func\(d dir, glob string\) \(file, string\)\n {4}The first file/],
  [["$/path"], /Declarations\n\nval Base func/],
  [["fold"], /^fold\(f func/],
  [[], /^builtins:[\s\S]*\$\/test:/],
  [["--find", "glob"], /^val dirs\.Glob[\s\S]*val dirs\.Pick/],
])("doc %j", async (args, pattern) => {
  expect(await Project.create().output(["doc", ...args])).toMatch(pattern);
});

test("fmt changes no key, and leaves a file that does not parse alone", async () => {
  const project = Project.create({
    "main.rf": 'val  Main=exec ()(out file){"\r\n      echo {{ 1+1 }}>{{out}}  \r\n"}',
    "bad.rf": "val  x = (",
  });
  await project.run();
  expect(await project.millrace(["fmt", "--check", "main.rf"])).toMatchObject({ code: 1, stdout: "main.rf\n" });
  expect((await project.millrace(["fmt", "bad.rf", "main.rf"])).code).toBe(2);
  expect([
    project.read("bad.rf"),
    (await project.run()).tasks.cached,
    await project.output(["fmt", "--check", "main.rf"]),
  ]).toEqual(["val  x = (", 1, ""]);
});

test("the REPL takes entries over several lines, and an error ends only its entry", async () => {
  const project = Project.create({ "main.rf": "param n int\nval hidden = trace(n)" });
  const input = [
    "func f(x int) = {",
    "  y := x + hidden",
    "  y",
    "}",
    "f(nope)",
    "val hidden = 1 / 0",
    ":type f",
    'len(exec() (o file) {"',
    "echo {{f(8)}} > {{o}}",
    '"})',
    "hidden",
  ];
  const { code, stdout, stderr } = await project.millrace(["repl", "main.rf", "--n", "2"], { input: input.join("\n") });
  expect([code, stdout]).toEqual([0, "val f func(x int) int\nfunc(x int) int\n3 : int\n2 : int\n"]);
  expect(stderr).toMatch(/nope is not declared[\s\S]*division by zero/);
});

test.each(COMMANDS.map(({ name }) => name))("%s --help has an example", async (name) => {
  expect(await Project.create().output([name, "--help"])).toMatch(new RegExp(`Examples:\n.*\n {2}millrace ${name}`));
});

test("a closed pipe ends a command quietly", async () => {
  expect(
    await Project.create().shell("millrace run -e 'range(0, 200000)' | head -c 3; echo \" $PIPESTATUS\""),
  ).toMatchObject({
    stdout: "[0, 0\n",
    stderr: "",
  });
});

test("imports: a cycle is shown, and a module is found beside its importer", async () => {
  const project = Project.create({
    "a.rf": 'val A = make("./b.rf")',
    "b.rf": 'val B = make("./a.rf")',
    "sub/m.rf": 'val Main = make("n.rf").N',
    "sub/n.rf": "val N = 1",
  });
  expect((await project.millrace(["check", "a.rf"])).stderr).toContain(
    "b.rf:1:14: these modules import each other: a.rf -> b.rf -> a.rf",
  );
  expect(await project.output(["run", "sub/m.rf"])).toBe("1\n");
});
