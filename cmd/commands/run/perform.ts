/** Carries out an invocation with progress and signals, for every command that evaluates. */

import type { RunEvent } from "../../../exec/events.ts";
import type { Program } from "../../../src/program.ts";
import { type Executed, execute, type Target } from "../../../src/run/execute.ts";
import { checkOutFolder, type Invocation, paramFilesOf, startOf } from "../../../src/run/invocation.ts";
import { withDefaults } from "../../../src/run/options.ts";
import { sanitize } from "../../../util/terminal-text.ts";
import { withCommas } from "../../../util/words.ts";
import { EXIT } from "../../cli/errors.ts";
import { outcomeJson } from "../../output/outcome-json.ts";
import { Progress } from "../../output/progress.ts";
import { canRedraw, paletteFor, printError, printJson, warn } from "../../output/terminal.ts";
import { formatDuration } from "../../output/time.ts";
import { Interrupts } from "./interrupts.ts";
import { printWarnings } from "./open-program.ts";

export interface Performed extends Executed {
  readonly code: number;
}

const MANY_TASKS = 20_000;

/** V8 lets a heap grow to four times what is live before it collects, which for 100,000 tasks is over a gigabyte. */
const keepHeapTight = (): void => process.getBuiltinModule("node:v8").setFlagsFromString("--heap-growing-percent=40");

/** A dry run shows its own result, and gives just the exit code. */
export async function perform(
  program: Program,
  targets: readonly Target[],
  invocation: Invocation,
  { json }: { readonly json: boolean },
): Promise<Performed | number> {
  const hasRows = invocation.command === "batch" || invocation.command === "test";
  const resolved = withDefaults(invocation.settings, program.cwd);
  const { dryRun } = resolved;
  checkOutFolder(invocation.out, program.cwd, "-o");
  printWarnings(program);
  for (const name of resolved.passEnv)
    if (process.env[name] === undefined) warn(`--pass-env names ${name}, which is not set`);

  const plan = dryRun ? new (await import("./dry-run.ts")).DryRun(resolved.store, program.file) : undefined;
  const progress = new Progress(
    canRedraw(process.stderr) ? new (await import("../../output/screen.ts")).TerminalScreen(process.stderr) : undefined,
    dryRun,
  );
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
  const code =
    outcome.state === "done"
      ? EXIT.done
      : (interrupts.code ?? (dryRun && outcome.state !== "failed" ? EXIT.done : EXIT.failed));
  if (!plan) tellSummary(executed, Date.now() - startedAt, invocation.command !== "repl");
  else if (interrupts.code === undefined) await plan.show(outcome, json);
  return plan ? code : { ...executed, code };
}

function tellSummary({ runId, counts, outcome }: Executed, elapsed: number, isResumable: boolean): void {
  const { ran, cached, failed } = counts;
  if (outcome.state !== "interrupted" && ran + cached + failed === 0) return;
  const { green, red } = paletteFor(process.stderr);
  const tasks = `${withCommas(ran)} ran, ${withCommas(cached)} cached${failed > 0 ? `, ${withCommas(failed)} failed${outcome.state === "done" ? " and caught" : ""}` : ""}`;
  const next = outcome.state === "done" || !isResumable ? "" : `; to go on: millrace resume ${runId}`;
  printError(
    `run ${runId} ${(outcome.state === "done" ? green : red)(outcome.state)} after ${formatDuration(elapsed)}: ${tasks}${next}`,
  );
}

export function printRunJson({ runId, outcome, counts }: Executed, more: object = {}): void {
  printJson({ run: runId, ...outcomeJson(outcome), tasks: counts, ...more });
}
