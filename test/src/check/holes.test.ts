import { expect, test } from "vitest";
import { evaluate } from "../../support/evaluate.ts";

const inScript = (hole: string) => `func f(a file, s string) = exec() (out file) {" cat {{${hole}}} > {{out}} "}`;

test.each([
  ['a named ""', '1:63: "" cannot be a name: it is empty'],
  ['a named "/x"', "it is absolute"],
  ['a named "./x"', "it has a . part"],
  ['a named "x/../y"', "it has a .. part"],
  ['a named "x//y"', "it has two slashes in a row"],
  ['out named "x/"', "it ends with a slash"],
  ['a named "x\\x00"', "it holds a NUL"],
  [`a named "${"é".repeat(128)}"`, "a part of it is longer than 255 bytes"],
  [`a named "${"x/".repeat(512)}x"`, "it is longer than 1,024 bytes"],
  ["a named", "expected a name after `named`"],
  ["a named 1", "a name must be string, but this is int"],
  ['s named "x"', "1:55: only a file or dir can be named, and this is string"],
  ['[a] named "x"', "this is [file]; name each element"],
  ['a named "x" named "y"', "this already has a name"],
  ['len(a named "x")', "1:59: `named` can only be used on what goes straight into a script"],
  ['[b | b <- [a named "x"]]', "`named` can only be used"],
  ['(dir("d") named "x") + dir("e")', "`named` can only be used"],
  ["[out][0]", "out is an output"],
  ['exec() (inner file) {" cp {{out}} {{inner}} "}', "out is an output"],
  ['("-x", ["k": 1])', "but this holds [string:int]"],
  ["#Ok(1)", "but this is #Ok(int)"],
  ["(1, raw(s))", "raw can only be a whole interpolation"],
])("{{%s}} is refused", async (hole, message) => {
  expect((await evaluate("1", inScript(hole))).refused).toContain(message);
});

test("named is refused outside a script, and is a name everywhere", async () => {
  expect((await evaluate('files.Create("") named "x"')).refused).toContain("`named` can only be used");
  const program = "func named(named {named int}) = named.named\nval one = 1\nnamed := named({named: one})";
  expect((await evaluate("named", program)).value).toBe("1");
});

test("a name is in a function's digest", async () => {
  const digests = await Promise.all(['a named "x"', 'a named "y"', "a"].map((hole) => evaluate("f", inScript(hole))));
  expect(new Set(digests.map(({ digest }) => digest)).size).toBe(3);
});
