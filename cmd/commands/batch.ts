import { existsSync } from "node:fs";
import { dirname, isAbsolute, join } from "node:path";
import type { Program } from "../../src/program.ts";
import type { Invocation } from "../../src/run/invocation.ts";
import { readData } from "../../src/run/params.ts";
import { SheetRows } from "../../src/run/sheet-rows.ts";
import { rowTargets } from "../../src/run/targets.ts";
import { sanitize } from "../../util/terminal-text.ts";
import { plural, someOf, withCommas } from "../../util/words.ts";
import { isObjectDatum, Table } from "../../values/datum.ts";
import { printValue } from "../../values/print.ts";
import type { Command } from "../cli/command.ts";
import { EXIT, UsageError } from "../cli/errors.ts";
import { firstOperand } from "../cli/program-arguments.ts";
import { invocationSettings } from "../cli/settings.ts";
import type { Listing, Syntax } from "../cli/syntax.ts";
import { optional } from "../cli/syntax.ts";
import { outcomeJson } from "../output/outcome-json.ts";
import { print, printError, printJson, warn } from "../output/terminal.ts";
import { openProgram } from "./run/open-program.ts";
import { type OneOffOptions, perform } from "./run/perform.ts";
import { RUN_OPTIONS } from "./run/syntax.ts";

const SYNTAX = {
  details:
    "Each column is a param, and flags give those that all rows share. The column id, or else the first, names each row.",
  operands: {
    file: optional("FILE.rf", "The program, or Reflow's config.json, which is the default"),
    sheet: optional("SHEET", "CSV or TSV, with a header row"),
  },
  options: RUN_OPTIONS,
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
  const isBare = !given.includes("--help") && !given.includes("-h") && !hasOperand(listing, given);
  if (isBare && !existsSync(DEFAULT_CONFIG))
    throw new UsageError(`batch needs FILE.rf and SHEET, or a ${DEFAULT_CONFIG} here; see millrace batch --help`);
  let configured: string | undefined;
  const opened = await openProgram(
    { ...listing, ...SYNTAX },
    isBare ? [DEFAULT_CONFIG, ...given] : given,
    async (operand) => {
      if (/\.[ct]sv$/i.test(operand)) throw new UsageError("the program comes first: millrace batch FILE.rf SHEET");
      if (!/\.json$/i.test(operand)) return operand;
      const config = await readBatchConfig(operand);
      configured = config.sheet;
      return config.program;
    },
  );
  if (!opened) return EXIT.done;
  const { program, params, paramSources, args } = opened;
  const path = configured ?? args.sheet;
  if (path === undefined) throw new UsageError("batch needs a SHEET after the program");
  if (configured !== undefined && args.sheet !== undefined)
    throw new UsageError("a batch config names its own sheet, so none can follow it");
  const sheet = { path, form: configured === undefined ? "params" : "reflow" } as const;
  return runBatch(
    program,
    {
      command: "batch",
      expression: args.eval,
      params,
      paramSources,
      ...(await invocationSettings(args)),
      out: args.out,
      sheet,
    },
    args,
  );
}

/** With only a config.json, params may come first, and no parser knows them yet. */
function hasOperand(listing: Listing, words: readonly string[]): boolean {
  try {
    return firstOperand({ ...listing, ...SYNTAX }, words) >= 0;
  } catch (error) {
    if (existsSync(DEFAULT_CONFIG)) return false;
    throw error;
  }
}

export async function runBatch(program: Program, invocation: Invocation, oneOff: OneOffOptions): Promise<number> {
  const { expression, params, out, sheet: { path, form } = { path: "", form: "params" } } = invocation;
  const goal = expression === undefined ? program.named("Main") : program.expression(expression);
  const table = await readData(path, "csv");
  if (!(table instanceof Table)) throw new UsageError(`${path} is not a sheet`);
  const sheet = new SheetRows(program.module, table, path, form, params);
  for (const warning of sheet.warnings) warn(sanitize(warning));
  const performed = await perform(program, rowTargets(program, goal, sheet, params, out), invocation, oneOff);
  if (typeof performed === "number") return performed;

  const { runId, outcome, results, counts } = performed;
  const rows = results.map((result, at) => ({ ...sheet.rows[at], result }));
  if (oneOff.json) {
    const whole = outcome.state === "done" ? { digest: outcome.digest } : outcomeJson(outcome);
    printJson({
      run: runId,
      ...whole,
      rows: rows.map(({ id, row, result }) => ({ id, row: row?.line, state: result.state, ...outcomeJson(result) })),
      tasks: counts,
    });
    return performed.code;
  }
  const width = Math.min(
    40,
    rows.reduce((widest, { name = "" }) => Math.max(widest, name.length), 0),
  );
  for (const { name = "", result } of rows) {
    const detail =
      result.state === "done" ? printValue(result.value, result.type) : result.state === "failed" ? result.error : "";
    print(sanitize(`${name.replaceAll("\n", " ").padEnd(width)}  ${result.state.padEnd(6)}  ${detail}`).trimEnd());
  }
  const count = (state: string): string =>
    `${withCommas(results.filter((result) => result.state === state).length)} ${state}`;
  printError(
    `${plural(rows.length, "row")}: ${["done", "failed", ...(outcome.state === "interrupted" ? ["interrupted"] : [])].map(count).join(", ")}`,
  );
  return performed.code;
}

export const BATCH: Command = { syntax: SYNTAX, run: batchCommand };
