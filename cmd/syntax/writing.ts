/** The commands that help to write programs. */
import { many, optional, type Syntax } from "../cli/command.ts";
import { flag, JSON_OPTION, text } from "../cli/options.ts";
import { RUN } from "./running.ts";

export const CHECK = {
  name: "check",
  summary: "Parse and type-check programs, and run nothing",
  operands: { files: many("FILE", "Programs") },
  options: { json: JSON_OPTION },
  examples: [["check *.rf", "Report every error in one pass"]],
} satisfies Syntax;

export const FMT = {
  name: "fmt",
  summary: "Format programs in place",
  details: "Comments are kept and scripts are never touched, so no cache key changes.",
  operands: CHECK.operands,
  options: {
    check: flag("Change nothing; list the files that would change, and exit with 1 if any"),
    json: JSON_OPTION,
  },
  examples: [["fmt --check *.rf", "Check the layout, as in CI"]],
} satisfies Syntax;

export const DOC = {
  name: "doc",
  summary: "Show the documentation of a module, a function or a builtin",
  operands: {
    subject: optional("WHAT", "FILE.rf, $/MODULE or a NAME such as dirs.Pick; with none, list what there is"),
  },
  options: {
    find: text("WORDS", "Search the builtins and system modules"),
    markdown: flag("Print Markdown"),
    json: JSON_OPTION,
  },
  examples: [
    ["doc align.rf", "A module's params and exported declarations"],
    ["doc dirs.Pick", "One function, with an example"],
    ["doc --find glob", "Search"],
  ],
} satisfies Syntax;

const {
  eval: _eval,
  out: _out,
  dryRun: _dryRun,
  force: _force,
  overwrite: _overwrite,
  json: _json,
  ...REPL_OPTIONS
} = RUN.options;

export const REPL = {
  name: "repl",
  summary: "Evaluate declarations and expressions interactively, with the cache",
  operands: { file: optional("FILE.rf", "A module whose declarations are in scope; its params follow as flags") },
  options: REPL_OPTIONS,
  examples: [["repl align.rf --reads data/", "Try out the parts of a pipeline"]],
} satisfies Syntax;

export const COMPLETION = {
  name: "completion",
  summary: "Print a script that completes commands, options and params",
  operands: { shell: optional("SHELL", "bash, the default, or zsh") },
  options: {},
  examples: [["completion >> ~/.bashrc", "Set it up for bash"]],
} satisfies Syntax;
