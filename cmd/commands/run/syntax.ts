/** Operands and options that the commands which evaluate programs share. */
import { JSON_OPTION, parsed, repeated, text } from "../../cli/options.ts";
import { FLAG_ONLY_OPTIONS, SETTING_FLAGS } from "../../cli/run-flags.ts";
import { optional } from "../../cli/syntax.ts";

export const PROGRAM = optional("FILE.rf", "The program; with -e it may be left out");
export const PARAMS = repeated("FILE", "Params from JSON or YAML; a later file wins, and flags win over all");
export const EVAL = parsed("EXPR", "Evaluate this in the module's scope instead of Main", String, "e");
export const OUT = text("DIR", "Write the result there as ordinary files", "o");
export const PARAMS_AS_FLAGS = "The module's params are flags after its file, and `FILE.rf --help` lists them.";

/** The options of `run` and `batch`. */
export const RUN_COMMAND_OPTIONS = {
  eval: EVAL,
  params: PARAMS,
  out: OUT,
  ...FLAG_ONLY_OPTIONS,
  ...SETTING_FLAGS,
  json: JSON_OPTION,
};
