/** The commands that evaluate programs. */
import { many, optional, type Syntax } from "../cli/command.ts";
import { flag, JSON_OPTION, parsed, repeated, text } from "../cli/options.ts";
import { SETTING_OPTIONS } from "../cli/settings.ts";

const PARAMS = repeated("FILE", "Params from JSON or YAML; a later file wins, and flags win over all");
const EVAL = parsed("EXPR", "Evaluate this in the module's scope instead of Main", String, "e");
const OUT = text("DIR", "Write the result there as ordinary files", "o");
const OVERWRITE = flag("Let -o and Copy replace write-protected files, and files that the run read");
const THIS_TIME = {
  dryRun: flag("Run and write nothing; list what is cached, what would run and why", "n"),
  force: repeated("NAME", "Run the tasks of that name even if cached"),
  overwrite: OVERWRITE,
};
const PARAMS_AS_FLAGS = "The module's params are flags after its file, and `FILE.rf --help` lists them.";

export const RUN = {
  name: "run",
  summary: "Run a program and print its Main",
  details: PARAMS_AS_FLAGS,
  operands: { file: optional("FILE.rf", "The program; with -e it may be left out") },
  options: { eval: EVAL, params: PARAMS, out: OUT, ...THIS_TIME, ...SETTING_OPTIONS, json: JSON_OPTION },
  examples: [
    ["run align.rf --reads data/ -o results", "Give a param, and write the result to a folder"],
    ["run -n align.rf --reads data/", "See what would run, and why"],
    ["run -e '1 << 70'", "Evaluate an expression"],
  ],
} satisfies Syntax;

export const DIGEST = {
  name: "digest",
  summary: "Run a program and print only its value digest",
  details: PARAMS_AS_FLAGS,
  operands: RUN.operands,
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

export const BATCH = {
  name: "batch",
  aliases: ["runbatch"],
  summary: "Run a program once for each row of a sheet",
  details:
    "Each column is a param, and flags give those that all rows share. The column id, or else the first, names each row.",
  operands: {
    file: optional("FILE.rf", "The program, or Reflow's config.json, which is the default"),
    sheet: optional("SHEET", "CSV or TSV, with a header row"),
  },
  options: RUN.options,
  examples: [
    ["batch align.rf samples.csv --reference ref.fa -o results", "A folder of results for each row"],
    ["batch config.json", "Run a Reflow batch"],
  ],
} satisfies Syntax;

export const TEST = {
  name: "test",
  summary: "Evaluate every exported bool whose name starts with Test",
  operands: { files: many("FILE", "Programs") },
  options: { params: PARAMS, overwrite: OVERWRITE, ...SETTING_OPTIONS, json: JSON_OPTION },
  examples: [["test align_test.rf", "Exit with 1 unless every test is true"]],
} satisfies Syntax;

export const RESUME = {
  name: "resume",
  summary: "Run again with a run's file, working directory, params and options",
  details:
    "Options given here win over the run's own. Params keep their recorded values, unless --params names a file to read.",
  operands: { ref: optional("REF", "A run; by default the last") },
  options: { params: PARAMS, out: OUT, ...THIS_TIME, ...SETTING_OPTIONS, json: JSON_OPTION },
  examples: [
    ["resume", "Finish the last run, and repeat nothing that it finished"],
    ["resume --params run.yaml", "The same, with the values that the file has now"],
  ],
} satisfies Syntax;
