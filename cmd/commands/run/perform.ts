/** Runs an invocation at the terminal: shows its progress, handles signals, and prints its summary. */

import type { RunEvent } from "../../../exec/events.ts";
import type { Outcome } from "../../../exec/session.ts";
import type { Program } from "../../../src/program.ts";
import { type Executed, execute } from "../../../src/run/execute.ts";
import { checkOutFolder, type Invocation, paramFilesOf, startOf } from "../../../src/run/invocation.ts";
import { type ResolvedOptions, withDefaults } from "../../../src/run/options.ts";
import type { Target } from "../../../src/run/run-request.ts";
import { showDiagnostic } from "../../../src/syntax/diagnostic.ts";
import { shellQuote } from "../../../util/shell.ts";
import { sanitize } from "../../../util/terminal-text.ts";
import { withCommas } from "../../../util/words.ts";
import { EXIT } from "../../cli/errors.ts";
import { openProgress } from "../../output/open-progress.ts";
import { outcomeJson } from "../../output/outcome-json.ts";
import { paletteFor, printError, printJson } from "../../output/terminal.ts";
import { formatDuration } from "../../output/time.ts";
import { EarlyErrors } from "./early-errors.ts";
import { Interrupts } from "./interrupts.ts";

export interface Performed extends Executed {
  /** The command's exit code. */
  readonly code: number;
}

const MANY_TASKS = 20_000;

/** V8 lets a heap grow to four times what is live before it collects, which for 100,000 tasks is over a gigabyte. */
const keepHeapTight = (): void => process.getBuiltinModule("node:v8").setFlagsFromString("--heap-growing-percent=40");

/** For a dry run it prints the plan and returns only the exit code, since the caller has no result to print. */
export async function perform(
  program: Program,
  targets: readonly Target[],
  invocation: Invocation,
  { json }: { readonly json: boolean },
): Promise<Performed | number> {
  // The rows of a batch are independent, and so are tests, so a failed one stops no other.
  const hasRows = invocation.command === "batch" || invocation.command === "test";
  const resolved = withDefaults(invocation.settings, program.cwd);
  const { dryRun } = resolved;
  checkOutFolder(invocation.out, program.cwd, "-o");

  const plan = dryRun ? new (await import("./dry-run.ts")).DryRun(resolved.store, program.file) : undefined;
  const mayLog = !dryRun && invocation.command !== "repl" && program.execNames.length > 0;
  const progress = await openProgress({ dryRun, hasTasks: true, mayLog });
  for (const warning of program.warnings.splice(0)) progress.sayAsIs(showDiagnostic(warning));
  for (const message of optionWarnings(resolved, invocation)) progress.note({ kind: "warning", message });
  const onEvent = (event: RunEvent): void => {
    if (event.kind === "task-found" && event.task.id === MANY_TASKS) keepHeapTight();
    progress.note(event);
    plan?.note(event);
  };
  const interrupts = new Interrupts();
  const keepGoing = resolved.keepGoing || hasRows;
  const errors = new EarlyErrors(progress, { keepGoing, interrupt: interrupts.signal });
  const startedAt = Date.now();
  const options = {
    ...resolved,
    keepGoing,
    paramFiles: paramFilesOf(invocation, program.cwd),
    hasRows,
    onEvent,
    onFailure: errors.note,
    interrupt: interrupts.signal,
    computing: interrupts.computing,
  };
  const executed = await execute(program, targets, options, startOf(invocation)).finally(() => {
    errors.close();
    progress.close();
    interrupts.close();
  });

  const { outcome } = executed;
  if (outcome.state === "failed" || interrupts.code !== undefined) {
    const text = errors.atEnd(outcome.state === "failed" ? executed.failures : undefined);
    if (text !== "") printError(text);
  }
  const code = exitCodeFor(outcome, interrupts.code, dryRun);
  if (plan) {
    if (interrupts.code === undefined) await plan.show(outcome, json);
    return code;
  }
  const untilFlags = resolved.until.map((name) => ` --until ${shellQuote(name)}`).join("");
  const summary = summaryOf(executed, Date.now() - startedAt, invocation.command === "repl" ? undefined : untilFlags);
  if (summary) progress.say(summary);
  progress.close();
  return { ...executed, code };
}

function exitCodeFor({ state }: Outcome, signalCode: number | undefined, dryRun: boolean): number {
  if (state === "done" || state === "stopped") return EXIT.done;
  if (signalCode !== undefined) return signalCode;
  // A dry run counts as interrupted if only running a task could tell its value, which is no failure.
  return dryRun && state === "interrupted" ? EXIT.done : EXIT.failed;
}

function optionWarnings({ prune, passEnv, until }: ResolvedOptions, { out }: Invocation): string[] {
  return [
    ...(prune && out === undefined ? ["--prune does nothing without -o"] : []),
    ...(until.length > 0 && out !== undefined ? [`with --until there is no result, so ${out} is left as it is`] : []),
    ...passEnv
      .filter((name) => process.env[name] === undefined)
      .map((name) => `--pass-env names ${name}, which is not set`),
  ];
}

/** `resumeFlags` are the flags that `resume` needs to finish what was asked, or undefined if it cannot be used. */
function summaryOf(
  { runId, counts, outcome }: Executed,
  elapsedMs: number,
  resumeFlags: string | undefined,
): string | undefined {
  const { ran, cached, failed } = counts;
  if ((outcome.state === "done" || outcome.state === "failed") && ran + cached + failed === 0) return undefined;
  const isSuccess = outcome.state === "done" || outcome.state === "stopped";
  const { green, red } = paletteFor(process.stderr);
  const state = isSuccess ? green(outcome.state) : red(outcome.state);
  const where = outcome.state === "stopped" ? ` at ${sanitize(outcome.until.join(", "))}` : "";
  const tasks = [`${withCommas(ran)} ran`, `${withCommas(cached)} cached`];
  if (failed > 0) tasks.push(`${withCommas(failed)} ${isSuccess ? "failed and caught" : "failed"}`);
  const advice =
    outcome.state === "done" || resumeFlags === undefined
      ? ""
      : `; to go on: millrace resume ${runId}${isSuccess ? "" : resumeFlags}`;
  return `run ${runId} ${state}${where} after ${formatDuration(elapsedMs)}: ${tasks.join(", ")}${advice}`;
}

export function printRunJson({ runId, outcome, counts }: Executed, more: object = {}): void {
  printJson({ run: runId, ...outcomeJson(outcome), tasks: counts, ...more });
}
