import { expect, test } from "vitest";
import { parseArguments } from "../../cmd/arguments.ts";
import { one, optional } from "../../cmd/command.ts";
import { choice, flag, parsed, repeated, text } from "../../cmd/options.ts";
import { parseCount } from "../../cmd/units.ts";

const syntax = {
  name: "demo",
  summary: "",
  operands: { ref: one("REF", ""), path: optional("PATH", "") },
  options: {
    dryRun: flag("", "n"),
    keepGoing: flag("", "k"),
    eval: text("EXPR", "", "e"),
    jobs: parsed("N", "", parseCount(1), "j"),
    force: repeated("NAME", ""),
    format: choice(["dot", "mermaid"], ""),
  },
  examples: [["", ""]] as const,
};
const parse = (line: string) => parseArguments(syntax, line.split(" "));

test.each([
  ["007", { ref: "007", path: undefined, dryRun: false, force: [] }],
  ["1e3 0x10", { ref: "1e3", path: "0x10" }],
  ["-nk a", { ref: "a", dryRun: true, keepGoing: true }],
  ["a --dry-run=yes", { dryRun: true }],
  ["a --dry-run --no-dry-run", { dryRun: false }],
  ["a -e -x", { eval: "-x" }],
  ['a -e "x"', { eval: '"x"' }],
  ['a --eval="x"', { eval: '"x"' }],
  ['a -e="x"', { eval: '"x"' }],
  ["a -j4", { jobs: 4 }],
  ["a -kj 4", { jobs: 4, keepGoing: true }],
  ["a -j 4 --jobs=2", { jobs: 2 }],
  ["--force x a --force y", { ref: "a", force: ["x", "y"] }],
  ["-- -a --b", { ref: "-a", path: "--b" }],
  ["-", { ref: "-" }],
])("%s", (line, expected) => {
  expect(parse(line)).toMatchObject(expected);
});

test.each([
  ["a --dryrun", "demo has no option --dryrun; did you mean --dry-run?"],
  ["a -z", "demo has no option -z; see millrace demo --help"],
  ["a --no-eval", "demo has no option --no-eval"],
  ["a -j", "--jobs needs a value (N)"],
  ["a --jobs", "--jobs needs a value (N)"],
  ["a -j 0", '--jobs takes a whole number, 1 or more, not "0"'],
  ["a --dry-run=maybe", '--dry-run takes true or false, not "maybe"'],
  ["a --format svg", '--format takes one of dot, mermaid, not "svg"'],
  ["-n", "demo needs REF"],
  ["a b c", 'unexpected argument "c"'],
])("%s is refused", (line, message) => {
  expect(() => parse(line)).toThrow(message);
});

test("help needs no operands", () => {
  expect(parse("-h")).toBe("help");
});
