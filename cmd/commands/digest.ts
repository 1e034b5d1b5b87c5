import type { Command } from "../cli/command.ts";
import { flag, JSON_OPTION } from "../cli/options.ts";
import { SETTING_OPTIONS } from "../cli/settings.ts";
import type { Syntax } from "../cli/syntax.ts";
import { evaluateCommand } from "./run/evaluate.ts";
import { openProgram } from "./run/open-program.ts";
import { EVAL, OVERWRITE, PARAMS, PARAMS_AS_FLAGS, PROGRAM } from "./run/syntax.ts";

const SYNTAX = {
  details: PARAMS_AS_FLAGS,
  operands: { file: PROGRAM },
  options: {
    eval: EVAL,
    params: PARAMS,
    tree: flag("Add the digest of every part"),
    overwrite: OVERWRITE,
    ...SETTING_OPTIONS,
    json: JSON_OPTION,
  },
  examples: [["digest align.rf --reads data/ --tree", "Digests to compare with another machine's, part by part"]],
} satisfies Syntax;

export const DIGEST: Command = {
  syntax: SYNTAX,
  run: async (words, listing) => evaluateCommand("digest", await openProgram({ ...listing, ...SYNTAX }, words)),
};
