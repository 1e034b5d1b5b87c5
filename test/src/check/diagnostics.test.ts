import { expect, test } from "vitest";
import { evaluate } from "../../support/evaluate.ts";

const refusal = async (program: string) => (await evaluate("1", program)).refused ?? "";
const headlines = (text: string) => text.split("\n").filter((line) => /^\S/.test(line));

test("an error shows its line, an underline and a near spelling", async () => {
  expect(await refusal('val samples = [1]\nval n =\t"界" + len(smaples)')).toContain(
    [
      "main.rf:2:19: smaples is not declared; did you mean samples?",
      '  2 | val n =\t"界" + len(smaples)',
      "    |        \t           ^^^^^^^",
    ].join("\n"),
  );
});

test("syntax errors and type errors are all reported in one pass, and none twice", async () => {
  const program = [
    "val a = (1 +",
    "val b = a + 1",
    'val c = 1 + "x"',
    "func f(x) = x",
    "val d = f(c) + missing",
    "val e = [1 2]",
  ].join("\n");
  expect(headlines(await refusal(program))).toEqual([
    "main.rf:2:1: expected an expression, but found `val`",
    "main.rf:3:11: + needs operands of one type, but has int and string; convert one with `as int`",
    "main.rf:4:8: x needs a type, as in `x string`",
    "main.rf:5:16: missing is not declared",
    "main.rf:6:12: expected `,` or `]`, but found `2`",
  ]);
});

test.each([
  ['val a = exec() (out file) {"\n\techo\n\tcat {{1 +\n  nope}} > {{out}}\n"}', "4:3: nope is not declared"],
  ['val a = exec() (out file) {"\n  cat {{1 2}} > {{out}} "}', "2:11: expected `}}`"],
  ['val a = exec() (out file) {" {{out + "x"}} "}', "1:32: out is an output"],
  ['val a = exec() (out file) {" {{[{n: 1.5}]}} {{out}} "}', "1:32: a script takes"],
  ['val a = exec() (out file) {" echo ${x:-"a"} > {{out}} "}', 'A script ends at its first "}'],
  ['val a = exec(cpus := 2) (out file) {" {{out}} "}', "1:14: there is no setting cpus; did you mean cpu?"],
  ['val a = exec(mem := 4GiB) (out file) {" {{out}} "}', "as in 4*GiB"],
  ['val a = exec(cpu := 1, mem := cpu) (out file) {" {{out}} "}', "cpu is not declared"],
  ['val a = exec() (out, out file) {" {{out}} "}', "the output out is given twice"],
  ['val a = raw("x")', "raw can only be a whole interpolation"],
  ["val a = strings.Spilt", "did you mean Split?"],
  ['val a = make("$/string")', "did you mean $/strings?"],
  ['func f(x file) = x\nval a = f("a.txt")', "2:11: argument x of f must be file, but this is string; file(…) gives"],
  ["val a strng = 1", "there is no type strng; did you mean string?"],
  ["val a = switch [#A, #B(1)] { case []: 0; case [#A, ...]: 1 }", "no case matches [#B(_), ...]"],
  ["val a = switch ([1], [1]) { case ([], _): 0; case (_, [_]): 1 }", "no case matches ([_, ...], [])"],
  ["val a = switch 1 { case 1: 2 }", "a pattern cannot hold a literal"],
  ["val v #A | #B = #A\nval a = v == #C", "== needs operands of one type"],
  ["val a = {x: 1} == {x: 1, y: 2}", "== needs operands of one type"],
  ["val a = [func(x int) => x: 1]", "cannot be a map's key"],
  ["val a = 1\n  + 2", "put it at the end of the line before"],
  ["a = 1", "declare it with `val a = …`"],
  ["var a = 1", "did you mean val?"],
  ['val a = "\\xff"', "1:10: these byte escapes are not valid UTF-8"],
  ['val a = "\\ud800"', "is not a Unicode character"],
  ["val a = “x”", "strings take plain quotes"],
  ["val a = 1 /* open", "this comment is never closed"],
  ["val file = 1", "`file` is a keyword"],
  ['val a = data.JSON(file("x")).field', "only a struct or module has fields"],
])("%s", async (program, message) => {
  expect(await refusal(program)).toContain(message);
});

test("warnings", async () => {
  const program = 'val top = 1\nval a = { idle := 1; exec() (out, never file) {" ls {{here}} > {{out}} "} }';
  expect(headlines((await evaluate("1", program)).warnings ?? "")).toEqual([
    "main.rf:2:11: warning: idle is never used",
    "main.rf:2:35: warning: the script never names {{never}}, so it cannot make that file",
    expect.stringContaining("2:55: warning: this keys the task on the path"),
  ]);
});
