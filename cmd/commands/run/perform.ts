/** Runs an invocation at the terminal: shows its progress, handles signals, and prints its summary. */

import type { RunEvent } from "../../../exec/events.ts";
import type { Outcome } from "../../../exec/session.ts";
import type { Program } from "../../../src/program.ts";
import { type Executed, execute, type Target } from "../../../src/run/execute.ts";
import { checkOutFolder, type Invocation, paramFilesOf, startOf } from "../../../src/run/invocation.ts";
import { withDefaults } from "../../../src/run/options.ts";
import { sanitize } from "../../../util/terminal-text.ts";
import { withCommas } from "../../../util/words.ts";
import { EXIT } from "../../cli/errors.ts";
import { openProgress } from "../../output/open-progress.ts";
import { outcomeJson } from "../../output/outcome-json.ts";
import { paletteFor, printError, printJson, warn } from "../../output/terminal.ts";
import { formatDuration } from "../../output/time.ts";
import { Interrupts } from "./interrupts.ts";
import { printWarnings } from "./open-program.ts";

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
  if (resolved.prune && invocation.out === undefined) warn("--prune does nothing without -o");
  printWarnings(program);
  for (const name of resolved.passEnv)
    if (process.env[name] === undefined) warn(`--pass-env names ${name}, which is not set`);

  const plan = dryRun ? new (await import("./dry-run.ts")).DryRun(resolved.store, program.file) : undefined;
  const progress = await openProgress({ dryRun, hasTasks: true });
  const onEvent = (event: RunEvent): void => {
    if (event.kind === "task-found" && event.task.id === MANY_TASKS) keepHeapTight();
    progress.note(event);
    plan?.note(event);
  };
  const interrupts = new Interrupts();
  const startedAt = Date.now();
  const options = {
    ...resolved,
    keepGoing: resolved.keepGoing || hasRows,
    paramFiles: paramFilesOf(invocation, program.cwd),
    hasRows,
    onEvent,
    interrupt: interrupts.signal,
    computing: interrupts.computing,
  };
  const executed = await execute(program, targets, options, startOf(invocation)).finally(() => {
    progress.close();
    interrupts.close();
  });

  const { outcome } = executed;
  if (outcome.state === "failed") printError(sanitize(outcome.error));
  const code = exitCodeFor(outcome, interrupts.code, dryRun);
  if (plan) {
    if (interrupts.code === undefined) await plan.show(outcome, json);
    return code;
  }
  printSummary(executed, Date.now() - startedAt, invocation.command !== "repl");
  return { ...executed, code };
}

function exitCodeFor({ state }: Outcome, signalCode: number | undefined, dryRun: boolean): number {
  if (state === "done") return EXIT.done;
  if (signalCode !== undefined) return signalCode;
  // A dry run counts as interrupted if only running a task could tell its value, which is no failure.
  return dryRun && state === "interrupted" ? EXIT.done : EXIT.failed;
}

function printSummary({ runId, counts, outcome }: Executed, elapsedMs: number, isResumable: boolean): void {
  const { ran, cached, failed } = counts;
  if (outcome.state !== "interrupted" && ran + cached + failed === 0) return;
  const isDone = outcome.state === "done";
  const { green, red } = paletteFor(process.stderr);
  const state = isDone ? green(outcome.state) : red(outcome.state);
  const tasks = [`${withCommas(ran)} ran`, `${withCommas(cached)} cached`];
  if (failed > 0) tasks.push(`${withCommas(failed)} ${isDone ? "failed and caught" : "failed"}`);
  const advice = isDone || !isResumable ? "" : `; to go on: millrace resume ${runId}`;
  printError(`run ${runId} ${state} after ${formatDuration(elapsedMs)}: ${tasks.join(", ")}${advice}`);
}

export function printRunJson({ runId, outcome, counts }: Executed, more: object = {}): void {
  printJson({ run: runId, ...outcomeJson(outcome), tasks: counts, ...more });
}
