import { existsSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import type { Program } from "../../src/program.ts";
import type { Executed, Result } from "../../src/run/execute.ts";
import type { Invocation, Sheet } from "../../src/run/invocation.ts";
import { readData } from "../../src/run/params.ts";
import { type BatchRow, SheetRows } from "../../src/run/sheet-rows.ts";
import { goalOf, rowTargets } from "../../src/run/targets.ts";
import { present } from "../../util/present.ts";
import { sanitize } from "../../util/terminal-text.ts";
import { plural, someOf, withCommas } from "../../util/words.ts";
import { isObjectDatum, Table } from "../../values/datum.ts";
import { CommandLine } from "../cli/arguments.ts";
import type { Command } from "../cli/command.ts";
import { EXIT, UsageError } from "../cli/errors.ts";
import { namedOptions, splitFlag } from "../cli/flags.ts";
import { isReserved } from "../cli/param-flags.ts";
import { invocationSettings } from "../cli/settings.ts";
import { type Listing, optional, type Syntax } from "../cli/syntax.ts";
import { outcomeJson } from "../output/outcome-json.ts";
import { print, printError, printJson, warn } from "../output/terminal.ts";
import { showBriefly, showResult } from "../output/values.ts";
import { openProgram } from "./run/open-program.ts";
import { perform } from "./run/perform.ts";
import { RUN_COMMAND_OPTIONS } from "./run/syntax.ts";

const SYNTAX = {
  details:
    "Each column is a param, and flags give those that all rows share. The column id, or else the first, names each row.",
  operands: {
    file: optional("FILE.rf", "The program, or Reflow's config.json, which is the default"),
    sheet: optional("SHEET", "CSV or TSV, with a header row"),
  },
  options: RUN_COMMAND_OPTIONS,
  examples: [
    ["batch align.rf samples.csv --reference ref.fa -o results", "A folder of results for each row"],
    ["batch config.json", "Run a Reflow batch"],
  ],
} satisfies Syntax;

const DEFAULT_CONFIG = "config.json";

/** Reflow's batch config. Its paths start from its own folder. */
async function readBatchConfig(file: string): Promise<{ program: string; sheet: string }> {
  const config = await readData(file, "json");
  const path = (key: string): string => {
    const value = isObjectDatum(config) ? config.get(key) : undefined;
    if (typeof value === "string" && value !== "") return isAbsolute(value) ? value : join(dirname(file), value);
    const found = isObjectDatum(config) && config.size > 0 ? `; it has ${someOf([...config.keys()])}` : "";
    throw new UsageError(`${file}: a batch config needs the key ${key}, with a path${found}`);
  };
  const paths = { program: path("program"), sheet: path("runs_file") };
  const others = isObjectDatum(config)
    ? [...config.keys()].filter((key) => !["program", "runs_file"].includes(key))
    : [];
  if (others.length > 0) warn(sanitize(`${file}: only program and runs_file are read, and not ${someOf(others)}`));
  return paths;
}

async function batchCommand(given: readonly string[], listing: Listing): Promise<number> {
  const words = usesDefaultConfig(given, listing) ? [DEFAULT_CONFIG, ...given] : given;
  const line = new CommandLine(listing.name, SYNTAX, words);
  const operand = line.readFirstOperand();
  if (operand?.match(/\.[ct]sv$/i)) throw new UsageError("the program comes first: millrace batch FILE.rf SHEET");
  const config = operand?.match(/\.json$/i) ? await readBatchConfig(operand) : undefined;
  const opened = await openProgram(config?.program ?? operand, line, listing);
  if (opened === "help") return EXIT.done;

  const { program, params, paramSources, args } = opened;
  const path = config?.sheet ?? args.sheet;
  if (path === undefined) throw new UsageError("batch needs a SHEET after the program");
  if (config && args.sheet !== undefined)
    throw new UsageError("a batch config names its own sheet, so none can follow it");
  const sheet: Sheet = { path, form: config ? "reflow" : "params" };
  const settings = await invocationSettings(args);
  return runBatch(
    program,
    { command: "batch", expression: args.eval, params, paramSources, ...settings, out: args.out, sheet },
    args,
  );
}

/** Whether the line names no program, as in `batch --depth 3`. Then params come first, before any program is known. */
function usesDefaultConfig(words: readonly string[], listing: Listing): boolean {
  if (words.includes("--help") || words.includes("-h")) return false;
  const hasConfig = existsSync(DEFAULT_CONFIG);
  try {
    const operand = new CommandLine(listing.name, SYNTAX, words).readFirstOperand();
    if (operand !== undefined) return hasConfig && mayBeParamValue(operand, words);
  } catch (error) {
    if (!hasConfig || !(error instanceof UsageError)) throw error;
  }
  if (hasConfig) return true;
  throw new UsageError(`batch needs FILE.rf and SHEET, or a ${DEFAULT_CONFIG} here; see millrace batch --help`);
}

/** In `batch --overwrite all`, the flag may be a param that is older than the option, and `all` its value. */
function mayBeParamValue(operand: string, words: readonly string[]): boolean {
  if (/\.(rf|rfx|reflow|json)$/i.test(operand)) return false;
  const options = namedOptions(SYNTAX.options);
  const flags = words.slice(0, words.indexOf(operand)).flatMap((word) => splitFlag(word) ?? []);
  return flags.some((flag) => !isReserved(options, flag));
}

export async function runBatch(
  program: Program,
  invocation: Invocation,
  { json }: { readonly json: boolean },
): Promise<number> {
  const { expression, params, out } = invocation;
  const { path, form } = present(invocation.sheet);
  const goal = goalOf(program, expression);
  const table = await readData(path, "csv");
  if (!(table instanceof Table)) throw new UsageError(`${path} is not a sheet`);
  const sheet = new SheetRows(program.module, table, path, form, params);
  for (const warning of sheet.warnings) warn(sanitize(warning));
  const performed = await perform(program, rowTargets(program, goal, sheet, params, out), invocation, { json });
  if (typeof performed === "number") return performed;

  const rows = performed.results.map((result, at) => ({ ...present(sheet.rows[at]), result }));
  if (json) printBatchJson(performed, rows);
  else printRows(performed, rows);
  return performed.code;
}

interface FinishedRow extends BatchRow {
  readonly result: Result;
}

function printBatchJson({ runId, outcome, counts }: Executed, rows: readonly FinishedRow[]): void {
  printJson({
    run: runId,
    ...(outcome.state === "done" ? { digest: outcome.digest } : outcomeJson(outcome)),
    rows: rows.map(({ id, row, result }) => ({ id, row: row.line, state: result.state, ...outcomeJson(result) })),
    tasks: counts,
  });
}

const MAX_NAME_WIDTH = 40;

function printRows({ outcome }: Executed, rows: readonly FinishedRow[]): void {
  const longestName = rows.reduce((longest, { name }) => Math.max(longest, name.length), 0);
  for (const { name, result } of rows) {
    const label = name.replaceAll("\n", " ").padEnd(Math.min(longestName, MAX_NAME_WIDTH));
    print(sanitize(`${label}  ${result.state.padEnd(6)}  ${detailOf(result)}`).trimEnd());
  }
  const states = [
    rows.some(({ result }) => result.state === "stopped") ? "stopped" : "done",
    "failed",
    ...(outcome.state === "interrupted" ? ["interrupted"] : []),
  ];
  const counts = states.map(
    (state) => `${withCommas(rows.filter(({ result }) => result.state === state).length)} ${state}`,
  );
  printError(`${plural(rows.length, "row")}: ${counts.join(", ")}`);
}

function detailOf(result: Result): string {
  if (result.state === "done") return showResult(result, showBriefly);
  return result.state === "failed" ? result.error : "";
}

export const BATCH: Command = { syntax: SYNTAX, takesParamFlags: true, run: batchCommand };
