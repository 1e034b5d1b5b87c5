import { describe, expect, test } from "vitest";
import { parseModule } from "../../../src/syntax/parse.ts";
import { Source } from "../../../src/syntax/source.ts";
import { programs } from "../../support/corpus.ts";
import { evaluate } from "../../support/evaluate.ts";

const DIR = 'dirs.Make(["a": files.Create("1"), "b/c": files.Create("22")])';
const BAD = "[1][delay(5)]";

test.each([
  ["([1, 2, 3, 4][1:3], [1, 2, 3][-2:], [1, 2, 3][:-1], [1][:], [1][1:])", "([2, 3], [2, 3], [1, 2], [1], [])"],
  [
    `(has(${DIR}, "b/c"), has(${DIR}, "b"), len(get(${DIR}, "x", files.Create("333"))), keys(without(${DIR}, "a")))`,
    '(true, false, 3, ["b/c"])',
  ],
  [
    '(has([:], 1), get([:], "k", 2), has([], 1), has([#A, #B(1)], #B(1)), has([0.0], -0.0))',
    "(false, 2, false, true, true)",
  ],
  ["(sort([0.0, -0.0, -1.0]), len([0.0: 1, -0.0: 2]), 0.0 == -0.0, -0.0 < 0.0)", "([-1, -0, 0], 2, true, false)"],
  ["([], [1]) == ([1], [])", "false"],
  ['files.Read(files.Create("a\\x00b\\x00"))', '"a\\x00b\\x00"'],
  ["sort([[2], [], [1, 5], [1]])", "[[], [1], [1, 5], [2]]"],
  ["sort([#B(1), #A, #B(0)])", "[#A, #B(0), #B(1)]"],
  ["{ val m [{a int}:int] = [{a: 1}: 5]; m[{a: 1, b: 2}] }", "5"],
  ["{ val m [#A | #B(int):int] = [#A: 5]; has(m, #B(1)) }", "false"],
  [`{ val s {a int} = {a: 1, b: ${BAD}}; s }`, "{a: 1}"],
  [`len(sortBy(func(p (int, int)) => { val (k, _) = p; k }, [(2, ${BAD}), (1, 1)]))`, "2"],
  [`(len(["k": ${BAD}]), keys(["k": ${BAD}]), get(["k": 1], "k", ${BAD}))`, '(1, ["k"], 1)'],
  [`switch (${BAD}, [1]) { case (_, []): 0; case (_, [n, ...]): n }`, "1"],
  [`{ val (a, [b]) = (1, delay([2, 3])); a }`, "1"],
  [`(delay(true) || ${BAD} == 1, delay(false) && ${BAD} == 1)`, "(true, false)"],
  ["{ x := 1; y := if delay(true) { x } else { 0 }; x := 2; (x, y) }", "(2, 1)"],
  ['{ as := "7"; as as int * 2 }', "14"],
  ['[s as #A | #B | s <- ["A", " b "]]', "[#A, #B]"],
  [
    '(" 56.0 " as int, "1e3" as int, "YES" as bool, "007" as string, "" as #Some(int) | #None)',
    '(56, 1000, true, "007", #None)',
  ],
  [
    '`{"Sample-ID": "a", "n": [1, 2], "x": 0}` as {sampleId string, n (int, float), o #Some(int) | #None}',
    '{sampleId: "a", n: (1, 2), o: #None}',
  ],
  [
    '(`{"2": true}` as [int:bool], `[[[1], "a"]]` as [[int]:string], `{"tag": "B", "value": 1}` as #A | #B(int))',
    '([2: true], [[1]: "a"], #B(1))',
  ],
  ['`{"__proto__": 1}` as [string:int]', '["__proto__": 1]'],
  [
    "(try(1), try([1][2]), try(delay(1) / 0))",
    '(#Ok(1), #Err({message: "index 2 is out of range for a list of 1 element", cause: #Other}), #Err({message: "division by zero", cause: #Other}))',
  ],
  [`try(try([${BAD}]) ~> error(4, "x"))`, '#Err({message: "x", cause: #Error(4)})'],
  [
    'data.ToJSON((1 << 70, 0.1, 1e30, #A(true), [1: "x"], ["k": 1]))',
    '"[1180591620717411303424,0.1,1e+30,{\\"tag\\":\\"A\\",\\"value\\":true},[[1,\\"x\\"]],{\\"k\\":1}]"',
  ],
  [
    '(strings.Split("a😀", ""), strings.Replace("ab", "", "-"), strings.FromFloat(1234567.0, -1))',
    '(["a", "😀"], "-a-b-", "1.234567e+06")',
  ],
  ["{ é := 1; 名 := 2; é + 名 }", "3"],
  ['"\\xc3\\xa9" == "é"', "true"],
])("%s", async (expression, value) => {
  expect(await evaluate(expression)).toMatchObject({ value });
});

test.each([
  ["[1, 2][1:5]", /e:1:1: the slice \[1:5\] is out of range for a list of 2 elements/],
  ['["alpha": 1]["alpah"]', /no key "alpah"; did you mean "alpha"\?/],
  ['"1.3" as int', /found "1.3", but an int is wanted/],
  ['"maybe" as bool', /found "maybe", but a bool/],
  ['`{"a": [1, "x", "y"]}` as {a [int]}', /at \.a\[1\]: found "x".*\nat \.a\[2\]: found "y"/],
  ['`{"a_b": 1, "A B": 2}` as {ab int}', /"a_b" and "A B" could each be ab/],
  ['`{"1": 1, "01": 2}` as [int:int]', /two of its keys are the same/],
  ['`{"a": 1, "a": 2}` as {a int}', /line 1, column 10: the key "a" is given twice/],
  ['test.AssertMap(["fine": true, "sorted": false])', /false at key "sorted"/],
  [`dirs.Glob(${DIR}, "*.x")`, /no path matches "\*.x"; the dir has a, b\/c/],
  ["fold(func(s {a int}, x int) => {a: x, b: 1}, [], {a: 0})", /fold of an empty list/],
])("%s fails", async (expression, message) => {
  expect((await evaluate(expression)).failed).toMatch(message);
});

test("a run-time error shows the chain of calls, through pending values too", async () => {
  const declarations = "func inner(n int) = 10 / delay(n)\nfunc outer(n int) = inner(n - 1)";
  expect((await evaluate("outer(1)", declarations)).failed).toBe(
    [
      "main.rf:1:24: division by zero",
      "  1 | func inner(n int) = 10 / delay(n)",
      "    |                        ^",
      "  main.rf:2:21: in inner, called here",
      "  e:1:1: in outer, called here",
    ].join("\n"),
  );
});

test("a value under @requires is completed as a whole", async () => {
  expect((await evaluate("a", `@requires(cpu := delay(1))\nval (a, _) = (1, ${BAD})`)).failed).toMatch(/out of range/);
});

describe("a function's digest", () => {
  const digest = async (expression: string, declarations = "") =>
    (await evaluate(expression, declarations)).digest ?? expect.fail(expression);

  test("stays as it was when a system module gains a function", async () => {
    expect([
      await digest("func(s string) => strings.Trim(s)"),
      await digest('func(s string) => { val m = make("$/dirs"); m.Files(m.Make([:])) }'),
    ]).toEqual([
      "sha256:29aa349886df55e0884d8f88ea7d8881509e460179e813581ecf5d286747c4e4",
      "sha256:85f13de5c7c159e7f4810dbfca706864eae026df295493718ae9d2960ad0ef48",
    ]);
  });
  const ORIGINAL = ["func(a int, s {x, y int}) => { t := a + s.x + k; [t | _ <- [1]] }", "k := 1"] as const;

  test.each([
    ["func(b int, r {y, x int}) => {\n// why\nu := ((b + r.x) + j)\n[u | _ <- [1]] }", "j := 1"],
    [ORIGINAL[0], "unrelated := 2\nk := delay(2 - 1)"],
  ])("is the same for %j", async (expression, declarations) => {
    expect(await digest(expression, declarations)).toBe(await digest(...ORIGINAL));
  });

  test.each([
    [ORIGINAL[0], "k := 2"],
    [ORIGINAL[0].replace("s.x", "s.y"), "k := 1"],
    [ORIGINAL[0].replace("a + s.x + k", "a + (s.x + k)"), "k := 1"],
    [ORIGINAL[0].replace("[t |", "[a |"), "k := 1"],
  ])("differs for %j with %s", async (expression, declarations) => {
    expect(await digest(expression, declarations)).not.toBe(await digest(...ORIGINAL));
  });
});

const EXPRESSIONS = new Set(
  "literal name paren tuple struct variant unary as func call chain list map comprehension if switch make index slice select".split(
    " ",
  ),
);

/** The ranges of a tree's expressions, but for those that cannot stand in a call: builtins, shorthands and declared functions. */
function subexpressions(node, text: string, found: { start: number; end: number }[] = []) {
  if (typeof node !== "object" || node === null) return found;
  const isShorthand = node.value?.start !== undefined && node.value.start === (node.name ?? node).start;
  if (EXPRESSIONS.has(node.kind) && !("text" in node) && !/^func \w/.test(text.slice(node.start))) found.push(node);
  for (const [key, child] of Object.entries(node)) {
    if (!(key === "callee" && (child as { kind: string }).kind === "name") && !(key === "value" && isShorthand))
      subexpressions(child, text, found);
  }
  return found;
}

test("wrapping any subexpression of a successful program in delay keeps its value", async () => {
  let tried = 0;
  for (const text of programs(({ fails }) => !fails).filter((each) => !/exec|file\("/.test(each))) {
    const { value, digest } = await evaluate("Main", text);
    expect(digest, text).toBeDefined();
    for (const { start, end } of subexpressions(parseModule(new Source("", text, "")).tree.declarations, text)) {
      const delayed = `${text.slice(0, start)}delay(${text.slice(start, end)})${text.slice(end)}`;
      expect(await evaluate("Main", delayed), delayed).toMatchObject({ value, digest });
      tried++;
    }
  }
  expect(tried).toBeGreaterThan(1000);
});
