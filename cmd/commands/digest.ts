import type { Command } from "../cli/command.ts";
import { flag, JSON_OPTION } from "../cli/options.ts";
import { FLAG_ONLY_OPTIONS, SETTING_FLAGS } from "../cli/run-flags.ts";
import type { Syntax } from "../cli/syntax.ts";
import { evaluateCommand } from "./run/evaluate.ts";
import { defineProgramCommand } from "./run/open-program.ts";
import { EVAL, PARAMS, PARAMS_AS_FLAGS, PROGRAM } from "./run/syntax.ts";

const SYNTAX = {
  details: PARAMS_AS_FLAGS,
  operands: { file: PROGRAM },
  options: {
    eval: EVAL,
    params: PARAMS,
    tree: flag("Add the digest of every part"),
    overwrite: FLAG_ONLY_OPTIONS.overwrite,
    ...SETTING_FLAGS,
    json: JSON_OPTION,
  },
  examples: [["digest align.rf --reads data/ --tree", "Digests to compare with another machine's, part by part"]],
} satisfies Syntax;

export const DIGEST: Command = defineProgramCommand(SYNTAX, (opened) => evaluateCommand("digest", opened));
