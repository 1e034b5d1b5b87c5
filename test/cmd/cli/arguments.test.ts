import { expect, test } from "vitest";
import { CommandLine } from "../../../cmd/cli/arguments.ts";
import { UsageError } from "../../../cmd/cli/errors.ts";
import { choice, flag, parsed, repeated, text } from "../../../cmd/cli/options.ts";
import { one, optional } from "../../../cmd/cli/syntax.ts";
import { parseCount } from "../../../util/units.ts";

const syntax = {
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
const parseWords = (words: string[]) => new CommandLine("demo", syntax, words).parse();
const parse = (line: string) => parseWords(line.split(" "));

test.each([
  ["007", { ref: "007", path: undefined, dryRun: false, force: [] }],
  ["1e3 0x10", { ref: "1e3", path: "0x10" }],
  ["-nk a", { ref: "a", dryRun: true, keepGoing: true }],
  ["a --dry-run=yes", { dryRun: true }],
  ["a -n=yes -k=on", { dryRun: true, keepGoing: true }],
  ["a --n=Y", { dryRun: true }],
  ["a -kn=1", { dryRun: true, keepGoing: true }],
  ["a -nk=false", { dryRun: true, keepGoing: false }],
  ["a -n -n=no", { dryRun: false }],
  ["a --help=no", { ref: "a" }],
  ["a -e -n", { eval: "-n", dryRun: false }],
  ["a -e --dry-run=x", { eval: "--dry-run=x" }],
  ["a --force=-n", { force: ["-n"] }],
  ["-- -n=yes", { ref: "-n=yes", dryRun: false }],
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
  ["a -n=maybe", '--dry-run takes true or false, not "maybe"'],
  ["a -n=", '--dry-run takes true or false, not ""'],
  ["a -n-k", '--dry-run takes true or false, not "-k"'],
  ["a -kfalse", "demo has no option -f"],
  ["a --help=x", '--help takes true or false, not "x"'],
  ["a --no-keep-going=false", "--no-keep-going takes no value"],
  ["a --force --dry-run", "--force needs a value (NAME), and --dry-run is an option"],
  ["a --force -kn", "--force needs a value (NAME), and -kn is an option"],
  ["a --format svg", '--format takes one of dot, mermaid, not "svg"'],
  ["-n", "demo needs REF"],
  ["a b c", 'unexpected argument "c"'],
])("%s is refused", (line, message) => {
  expect(() => parse(line)).toThrow(message);
});

test("help needs no operands", () => {
  expect(["-h", "-h=yes", "--help=1"].map(parse)).toEqual(["help", "help", "help"]);
});

test("no spelling of a dry run is taken for a real one", () => {
  const values = ["", "yes", "TRUE", "1", "2", "x", ".", "-", "/", " ", "=", "no thanks", "\n"];
  for (const name of ["-n", "--n", "-kn", "--dry-run"]) {
    for (const word of values.flatMap((value) => [name + value, `${name}=${value}`])) {
      let parsed: unknown;
      try {
        parsed = parseWords(["a", word]);
      } catch (error) {
        expect(error, word).toBeInstanceOf(UsageError);
        continue;
      }
      expect(parsed, word).toMatchObject({ dryRun: true });
    }
  }
});
