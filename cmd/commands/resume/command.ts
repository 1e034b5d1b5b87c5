import { isDeepStrictEqual } from "node:util";
import { absolutePath } from "../../../exec/files/location.ts";
import { Program } from "../../../src/program.ts";
import type { Invocation } from "../../../src/run/invocation.ts";
import { collectOptions, type GivenOptions, RUN_OPTION_LIST } from "../../../src/run/options.ts";
import { mergeParams } from "../../../src/run/param-sources.ts";
import { sanitize } from "../../../util/terminal-text.ts";
import { type Command, defineCommand } from "../../cli/command.ts";
import { UsageError } from "../../cli/errors.ts";
import { flagName, JSON_OPTION } from "../../cli/options.ts";
import { recordedInvocation } from "../../cli/recorded-invocation.ts";
import { resolveRun, withHistory } from "../../cli/references.ts";
import { FLAG_ONLY_OPTIONS, SETTING_FLAGS } from "../../cli/run-flags.ts";
import { environmentSettings, flagSettings, warnOfIneffectiveSettings } from "../../cli/settings.ts";
import { type Arguments, optional, type Syntax } from "../../cli/syntax.ts";
import { variableFor } from "../../cli/variables.ts";
import { warn } from "../../output/terminal.ts";
import { runBatch } from "../batch.ts";
import { evaluate } from "../run/evaluate.ts";
import { OUT, PARAMS } from "../run/syntax.ts";
import { runTests } from "../test.ts";
import { resumedParams } from "./params.ts";
import { placeOfRun } from "./place.ts";

const SYNTAX = {
  details:
    "Options given here win over the run's own. Params keep their recorded values, unless --params names a file to read.",
  operands: { ref: optional("REF", "A run; by default the last") },
  options: { params: PARAMS, out: OUT, ...FLAG_ONLY_OPTIONS, ...SETTING_FLAGS, json: JSON_OPTION },
  examples: [
    ["resume", "Finish the last run, and repeat nothing that it finished"],
    ["resume --params run.yaml", "The same, with the values that the file has now"],
  ],
} satisfies Syntax;

async function resumeCommand(args: Arguments<typeof SYNTAX>): Promise<number> {
  const { store, recorded, summary, start } = await withHistory(args.store, (history) => {
    const run = resolveRun(history, args.ref);
    return { store: history.store.root, recorded: recordedInvocation(run), summary: run.summary, start: run.start };
  });
  if (recorded.command === "repl")
    throw new UsageError(`run ${summary.id} was an entry in the REPL, and cannot be resumed`);
  if (recorded.command === "test" && args.out !== undefined)
    throw new UsageError(`run ${summary.id} ran tests, which have no result for -o to write`);
  if (recorded.command === "test" && args.until?.length)
    throw new UsageError(`run ${summary.id} ran tests, which --until would leave undecided`);

  // Paths among the arguments start from where the command was typed.
  const callerCwd = process.cwd();
  const flags = flagSettings(args);
  const out = args.out === undefined ? recorded.out : absolutePath(args.out, callerCwd);

  const { file, cwd, warning } = await placeOfRun({ start, summary, store, storePath: recorded.storePath });
  if (warning) warn(sanitize(warning));
  process.chdir(cwd);

  const environment = await environmentSettings();
  const settingFlags = [...new Set([...(recorded.settingFlags ?? []), ...Object.keys(flags)])];
  warnOfNewSettings(environment, recorded.settings, settingFlags, summary.id);
  warnOfIneffectiveSettings(recorded.settings, flags);

  const program = new Program(file, cwd);
  const paramSources = await resumedParams(program.module, recorded, {
    runId: summary.id,
    callerCwd,
    paths: args.params,
  });
  const readAfresh = collectOptions((option) => (option.recorded ? undefined : environment[option.name]));
  // `--prune` was asked of one folder, and does not follow the run to another.
  const isOtherFolder = out !== undefined && absolutePath(out, cwd) !== absolutePath(recorded.out ?? "", cwd);
  const invocation: Invocation = {
    ...recorded,
    params: paramSources ? mergeParams(paramSources) : recorded.params,
    paramSources,
    settings: { ...recorded.settings, ...readAfresh, ...(isOtherFolder && { prune: false }), ...flags, store },
    settingFlags,
    out,
  };
  if (recorded.command === "test") return runTests([{ program, invocation }], args);
  return recorded.command === "batch" ? runBatch(program, invocation, args) : evaluate(program, invocation, args);
}

/**
 * Warns where a variable or `millrace.json` now differs from the run's record, since the record wins. It is silent for
 * the options in `flags`: a flag would have won over the new value anyway.
 */
function warnOfNewSettings(
  environment: GivenOptions,
  recorded: GivenOptions,
  flags: readonly string[],
  runId: string,
): void {
  for (const { name, recorded: isRecorded } of RUN_OPTION_LIST) {
    const value = environment[name];
    if (!isRecorded || value === undefined || flags.includes(name) || isDeepStrictEqual(value, recorded[name]))
      continue;
    const variable = variableFor(name);
    const source = process.env[variable] ? variable : `${name} in millrace.json`;
    warn(`${source} is not what run ${runId} had, and is not used; to change it, give resume --${flagName(name)}`);
  }
}

export const RESUME: Command = defineCommand(SYNTAX, resumeCommand);
