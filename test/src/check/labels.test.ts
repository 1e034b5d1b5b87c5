import { expect, test } from "vitest";
import { evaluate } from "../../support/evaluate.ts";

const DECLARATIONS = `val ab (a, b int) = (1, 2)
val ba (b, a int) = (3, 4)
val lists (a, b [int]) = ([1], [2])
val moreLists (a, b [int]) = ([3], [4])
val one (out int) = 5
func pair(n int) (lo, hi int) = (n, n + 1)
func second(p (a, b int)) = p.b`;

test.each([
  ["(ab.a, ab.b, ba.a, pair(7).hi, second((8, 9)), delay(ab).b)", "(1, 2, 4, 8, 9, 2)"],
  ["[p.hi | p <- [pair(1), pair(2)] + [(0, 9)]]", "[2, 3, 9]"],
  ["[p.b | p <- [lists, moreLists]]", "[[2], [4]]"],
  ['(get(["k": ab], "x", (6, 7)).b, [(6, 7), ab][0].a)', "(7, 6)"],
  ["(one.out, [one, 6][1].out, [6, one][0].out)", "(5, 6, 6)"],
  ["{ val (x, y) = ab; (y, x).a }", "1"],
  ["digest(func(p (a, b int)) => p.a) == digest(func(p (b, a int)) => p.a)", "false"],
])("%s", async (expression, value) => {
  expect(await evaluate(expression, DECLARATIONS)).toMatchObject({ value, warnings: "" });
});

test.each([
  ["pair(1).high", "this tuple has no label high"],
  ["one.in", "this value has no label in; it has out"],
  ["(one + one).out", "this is int with no label"],
  ["(1, 2).a", "this is (int, int) with no label"],
  ["[ab].a", "write [x.a | x <- …]"],
  ["(one, one).out", "two items have the label out"],
  ["[ab, ba][0].a", "what is a in one branch or element is b in another"],
  ["[ab, ba, ab, (0, 0)][1].a", "what is a in one branch or element is b in another"],
  ["(if true { {p: [ab]} } else { {p: [ba]} }).p[0].b", "what is b in one branch or element is a in another"],
])("%s is refused", async (expression, message) => {
  expect((await evaluate(expression, DECLARATIONS)).refused).toContain(message);
});

test.each(["val x = second(ba)", "val x {k [(a, b int)]} = {other: 1, k: [ba]}"])(
  "%s warns that a label moves",
  async (declaration) => {
    const { warnings } = await evaluate("1", `${DECLARATIONS}\n${declaration}`);
    expect(warnings).toContain("a is at another position");
  },
);

test("a join is shown with the labels of its later operand", async () => {
  expect((await evaluate("[ab, ba] + 1", DECLARATIONS)).refused).toContain("has [(b, a int)] and int");
});
