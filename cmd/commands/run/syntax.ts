/** Operands and options that several commands which evaluate programs share. */

import { flag, JSON_OPTION, parsed, repeated, text } from "../../cli/options.ts";
import { SETTING_OPTIONS } from "../../cli/settings.ts";
import { optional } from "../../cli/syntax.ts";

export const PROGRAM = optional("FILE.rf", "The program; with -e it may be left out");
export const PARAMS = repeated("FILE", "Params from JSON or YAML; a later file wins, and flags win over all");
export const EVAL = parsed("EXPR", "Evaluate this in the module's scope instead of Main", String, "e");
export const OUT = text("DIR", "Write the result there as ordinary files", "o");
export const OVERWRITE = flag("Let -o and Copy replace write-protected files, and files that the run read");
export const THIS_TIME = {
  dryRun: flag("Run and write nothing; list what is cached, what would run and why", "n"),
  force: repeated("NAME", "Run the tasks of that name even if cached"),
  overwrite: OVERWRITE,
};
export const PARAMS_AS_FLAGS = "The module's params are flags after its file, and `FILE.rf --help` lists them.";

export const RUN_OPTIONS = {
  eval: EVAL,
  params: PARAMS,
  out: OUT,
  ...THIS_TIME,
  ...SETTING_OPTIONS,
  json: JSON_OPTION,
};
