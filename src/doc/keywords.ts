/** Help for the keywords, and for the settings of an exec. */
import { EXEC_SETTINGS } from "../../exec/exec-settings.ts";
import { showType } from "../../types/show.ts";
import type { Entry } from "./pages.ts";

type KeywordHelp = readonly [signature: string, description: string, example?: string, result?: string];

const SETTINGS: readonly Entry[] = Object.entries(EXEC_SETTINGS).map(([name, { form, help }]) => ({
  name,
  signature: `exec(${name} := ${form.types.map((type) => showType(type)).join(" or ")})`,
  description: help,
}));

const IF: KeywordHelp = [
  "if CONDITION { A } else { B }",
  "Evaluates only the branch that is chosen. The `else` is required, and may be followed by another `if`.",
  'if 2 > 1 { "yes" } else { "no" }',
  '"yes"',
];

const SWITCH: KeywordHelp = [
  "switch VALUE { case PATTERN: RESULT … }",
  "The result of the first case that matches. The cases must cover every value; `_` matches anything.",
  "switch [1, 2] { case []: 0; case [first, ...]: first }",
  "1",
];

const BOOL: KeywordHelp = ["bool", "The type of `true` and `false`.", "true && !false", "true"];

/** `file`, `dir`, `int`, `float` and `named` are among the builtins. */
const KEYWORD_HELP: Readonly<Record<string, KeywordHelp>> = {
  exec: [
    'exec(SETTING := VALUE, …) (OUTPUT file, OUTPUT dir, …) {" SCRIPT "}',
    "Runs a bash script when its result is needed, unless that result is cached. In the script, `{{x}}` is the path of " +
      "an output, file or dir, or the text of another value. With one output the value is that file or dir, and with " +
      'more it is a tuple.\n\n    exec(cpu := 2) (sorted file) {" sort {{reads}} > {{sorted}} "}',
  ],
  val: [
    "val PATTERN [TYPE] = VALUE",
    "Names a value. `NAME := VALUE` is the short form. A top-level name that starts with a capital is exported.",
    "{ val (a, b) = (1, 2); a + b }",
    "3",
  ],
  func: [
    "func NAME(ARGUMENT TYPE, …) [TYPE] = VALUE",
    "Declares a function, which cannot call itself. `func(x int) => x + 1` is one with no name.",
    "{ func twice(n int) = 2 * n; twice(4) }",
    "8",
  ],
  type: ["type NAME TYPE", "Gives a type another name, as in `type Sample {id string, reads file}`."],
  param: [
    "param NAME TYPE, or param NAME [TYPE] = DEFAULT",
    "Declares a value that is given from outside: as `--NAME`, in a params file, in a batch's column, or by `make`. " +
      "Params come before all other declarations, and several can share one `param ( … )`.",
  ],
  make: [
    'make("PATH", PARAM := VALUE, …)',
    "Imports a file, or a system module, and gives its exported values and types.",
    'make("$/strings").Join(["a", "b"], "-")',
    '"a-b"',
  ],
  as: [
    "VALUE as TYPE",
    "Converts a string or parsed data to a type, by the same rules as a param on the command line.",
    '"56" as int',
    "56",
  ],
  if: IF,
  else: IF,
  switch: SWITCH,
  case: SWITCH,
  string: [
    "string",
    "The type of text, written in double quotes with escapes, or in backquotes without.",
    '"a" + `b`',
    '"ab"',
  ],
  bool: BOOL,
  true: BOOL,
  false: BOOL,
  module: ["module {NAME TYPE, …}", "The type of what `make` gives."],
  struct: ["{NAME TYPE, …}", "A struct's type. The word `struct` itself is not written.", '{id: "a", n: 2}.n', "2"],
  requires: [
    "@requires(cpu := 2, mem := 4*GiB)",
    "Stands before a declaration in programs for Reflow. It is checked, and reserves nothing; give each exec its own settings.",
  ],
  keyspace: ['keyspace "NAME"', "Stands at the top of some programs for Reflow, and has no effect."],
};

const KEYWORDS: readonly Entry[] = Object.entries(KEYWORD_HELP).map(
  ([name, [signature, description, example, result]]) => ({ name, signature, description, example, result }),
);

export const LANGUAGE_ENTRIES: readonly Entry[] = [...KEYWORDS, ...SETTINGS];

/** Empty for any other word. `exec` comes with all its settings. */
export function languageHelp(word: string): Entry[] {
  const found = LANGUAGE_ENTRIES.filter(({ name }) => name === word.replace(/^@/, ""));
  return word === "exec" ? [...found, ...SETTINGS] : found;
}
