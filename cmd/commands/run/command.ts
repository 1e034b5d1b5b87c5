import type { Command } from "../../cli/command.ts";
import type { Syntax } from "../../cli/syntax.ts";
import { evaluateCommand } from "./evaluate.ts";
import { defineProgramCommand } from "./open-program.ts";
import { PARAMS_AS_FLAGS, PROGRAM, RUN_COMMAND_OPTIONS } from "./syntax.ts";

const SYNTAX = {
  details: PARAMS_AS_FLAGS,
  operands: { file: PROGRAM },
  options: RUN_COMMAND_OPTIONS,
  examples: [
    ["run align.rf --reads data/ -o results", "Give a param, and write the result to a folder"],
    ["run -n align.rf --reads data/", "See what would run, and why"],
    ["run -e '1 << 70'", "Evaluate an expression"],
  ],
} satisfies Syntax;

export const RUN: Command = defineProgramCommand(SYNTAX, (opened) => evaluateCommand("run", opened));
