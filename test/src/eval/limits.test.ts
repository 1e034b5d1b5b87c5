import { expect, test } from "vitest";
import { Project } from "../../support/project.ts";

const lines = (count: number, line: (at: number) => string) =>
  Array.from({ length: count }, (_, at) => line(at + 1)).join("\n");
const run = (program: string, env = {}) => Project.create({ "main.rf": program }).millrace(["run", "main.rf"], { env });

test.each([
  ["a sum of 10,000 terms", `val Main = ${Array(10_000).fill("1").join(" + ")}`, "10000"],
  ["a sum of 10,000 pending terms", `val Main = ${Array(10_000).fill("delay(1)").join(" + ")}`, "10000"],
  ["a literal of 100,000 elements", `val Main = len([${Array(100_000).fill("(1, 2)").join(", ")}])`, "100000"],
  ["a map literal of 100,000 entries", `val Main = len([${lines(100_000, (at) => `${at}: 1,`)}])`, "100000"],
  [
    "a fold through 200,000 pending values",
    "val Main = fold(func(a, b int) => delay(a + 1), range(0, 200000), delay(0))",
    "200000",
  ],
  [
    "a fold that builds a map of 100,000",
    "val Main = len(fold(func(m [int:int], i int) => m + [i: i], range(0, 100000), [:]))",
    "100000",
  ],
  ["a flatten of 200,000 lists", "val Main = len(flatten([[i] | i <- range(0, 200000), if delay(true)]))", "200000"],
  [
    "10,000 branches",
    `val Main = ${lines(10_000, () => "if delay(false) { 0 } else").replaceAll("\n", " ")} { 1 }`,
    "1",
  ],
  ["20,000 declarations", `v0 := 0\n${lines(20_000, (at) => `v${at} := v${at - 1} + 1`)}\nval Main = v20000`, "20000"],
  ["200 levels of nesting", `val Main = ${"(".repeat(200)}1${")".repeat(200)}`, "1"],
  [
    "900 nested calls",
    `func f0(x int) = x\n${lines(900, (at) => `func f${at}(x int) = f${at - 1}(x) + 1`)}\nval Main = f900(0)`,
    "900",
  ],
])("%s works", async (_, program, value) => {
  expect(await run(program)).toMatchObject({ code: 0, stdout: `${value}\n` });
});

const doubled = (start: string, step: (last: string) => string, times: number) =>
  `v0 := ${start}\n${lines(times, (at) => `v${at} := ${step(`v${at - 1}`)}`)}\nval Main = v${times}`;

test.each([
  ["nested brackets", `val Main = ${"[".repeat(100_000)}`, 2, /nest 256 deep/],
  ["nested signs", `val Main = ${"-".repeat(100_000)}1`, 2, /nest 256 deep/],
  ["nested fields", `val Main = a${".b".repeat(100_000)}`, 2, /nest 256 deep/],
  ["nested functions", `val Main = ${"{ func f(x int) = ".repeat(100_000)}`, 2, /nest 256 deep/],
  ["nested arguments", `val Main = ${'make("m", a := '.repeat(100_000)}`, 2, /nest 256 deep/],
  ["nested scripts", `val Main = ${'exec() (o file) {" {{'.repeat(10_000)}`, 2, /nest 256 deep/],
  ["a deep type", doubled("1", (last) => `[${last}]`, 300), 2, /a type can nest/],
  ["a vast type", doubled("1", (last) => `(${last}, ${last})`, 60), 2, /a type can have 100,000 parts/],
  ["a vast value", doubled("1", (last) => `[${last}, ${last}]`, 60), 1, /a value can have 50,000,000 parts/],
  ["a long string", doubled('"x"', (last) => `${last} + ${last}`, 60), 1, /a string can be 128 MiB/],
  ["a long list", doubled("[1]", (last) => `${last} + ${last}`, 60), 1, /a list can have 10,000,000/],
  ["a large int", doubled("3", (last) => `${last} * ${last}`, 60), 1, /an int can have 1,048,576 bits/],
  ["a large float", doubled("3.0", (last) => `${last} * ${last}`, 60), 1, /too large for a float/],
  ["a long range", "val Main = range(0, 1 << 40)", 1, /a list can have/],
  ["a long shift", "val Main = 1 << (1 << 40)", 1, /an int can have/],
  ["a long int literal", `val Main = ${"9".repeat(1_000_000)}`, 2, /an int can have/],
  ["a large exponent", "val Main = 1e999999999999", 2, /too large for a float/],
  ["a large converted int", 'val Main = "1e999999999" as int', 1, /an int can have/],
  [
    "nested calls",
    "val Main = fold(func(f func(int) int, i int) => func(x int) => f(x), range(0, 5000), func(x int) => x)(1)",
    1,
    /calls can nest 1,000 deep/,
  ],
  ["nested JSON", `val Main = \`${"[".repeat(100_000)}\` as [int]`, 1, /data can nest 256 deep/],
])("%s is refused with its place", async (_, program, code, message) => {
  const result = await run(program);
  expect(result.stderr).toMatch(/^main\.rf:\d+:\d+: /);
  expect(result.stderr).toMatch(message);
  expect([result.code, result.stderr.length < 10_000]).toEqual([code, true]);
});

test("values that would fill the heap together are refused with their place", async () => {
  const { code, stderr } = await run("val Main = len([range(0, 1000000) | _ <- range(0, 100000)])", {
    NODE_OPTIONS: "--max-old-space-size=400",
  });
  expect([code, stderr]).toEqual([1, expect.stringMatching(/^main\.rf:1:\d+: the program's values need more than/)]);
});

test("a source past the limit is refused, even an endless one", async () => {
  expect(await Project.create().millrace(["check", "/dev/zero"])).toMatchObject({
    code: 2,
    stderr: expect.stringContaining("limit of 32 MiB"),
  });
});
