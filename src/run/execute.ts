/** One run, from opening the store to completing its record. */

import { openSession } from "../../exec/engine/open-session.ts";
import { NoAnswer } from "../../exec/failure.ts";
import { shouldYield, yieldToEventLoop } from "../../exec/files/pace.ts";
import type { TaskCounts } from "../../exec/records/model.ts";
import { Tally } from "../../exec/records/tally.ts";
import type { Outcome, RunStart, Session, SessionOptions } from "../../exec/session.ts";
import { mapOf, STRING } from "../../types/type.ts";
import { present } from "../../util/present.ts";
import { digestOf } from "../../values/digest.ts";
import { layOutValue } from "../../values/layout.ts";
import { mapFrom } from "../../values/map.ts";
import { contentsOf } from "../../values/parts.ts";
import type { Value } from "../../values/value.ts";
import { awaitValue } from "../eval/await-value.ts";
import { completeForDigest } from "../eval/complete.ts";
import type { PlacedError } from "../eval/failure.ts";
import type { MaybePending } from "../eval/pending.ts";
import { Evaluation, Frame, Site } from "../eval/site.ts";
import type { Program } from "../program.ts";
import { textFile } from "../stdlib/files.ts";
import { type Failed, showFailures } from "./failures.ts";
import { PartWatch, PartWriter } from "./part-writer.ts";
import type { ExecuteOptions, Target } from "./run-request.ts";
import { sizerFor } from "./sizer.ts";
import { checkUntil, evaluateUntil } from "./until.ts";

export type Result = Outcome & { readonly errors: readonly PlacedError[] };

export interface Executed {
  readonly runId: string | undefined;
  readonly counts: TaskCounts;
  /** In a dry run, `interrupted` means that the value cannot be known without running tasks. */
  readonly outcome: Outcome;
  readonly results: readonly Result[];
  readonly failures: readonly Failed[];
}

/** `missing` lists the parts of an unfinished result that are not in its folder, where that is known. */
type Evaluated = Result & { readonly missing?: readonly string[] };

const INTERRUPTED: Result = { state: "interrupted", errors: [] };

const isNoAnswer = ({ cause }: PlacedError): boolean => cause instanceof NoAnswer;

export async function execute(
  program: Program,
  targets: readonly Target[],
  given: ExecuteOptions,
  start: Omit<RunStart, "file" | "sources">,
): Promise<Executed> {
  const options = { ...given, sizer: sizerFor(program, given, start.command) };
  checkUntil(program, options.until);
  const isWhole = options.until.length === 0;
  await program.prepare();
  const tally = new Tally();
  const onEvent: SessionOptions["onEvent"] = (event) => {
    tally.note(event);
    options.onEvent(event);
  };
  const session = await openSession(
    { ...options, out: isWhole ? targets[0]?.out : undefined, onEvent },
    { ...start, file: program.file, sources: program.sources },
  );
  let outcome: Outcome = { state: "interrupted" };
  let results: Result[] = [];
  try {
    const completed = await completeAll(targets, session, options);
    results = completed.map(({ missing: _, ...result }) => result);
    outcome = overallOutcome(targets, results, options);
    const unfinished = completed.flatMap(({ state, missing = [""] }, at) =>
      state === "done" ? [] : { row: targets[at]?.out?.row, missing },
    );
    // A dry run that cannot know the result cannot know what the folder would lack either.
    if (!options.dryRun || unfinished.length === 0) await session.finishOut(unfinished);
  } finally {
    await session.finish(
      outcome,
      options.hasRows
        ? results.map((result, at) => ({ id: present(targets[at]).name, outcome: outcomeOf(result) }))
        : undefined,
    );
  }
  return {
    runId: session.runId,
    counts: tally.counts,
    outcome,
    results,
    failures: failuresOf(targets, results, options.hasRows),
  };
}

const outcomeOf = ({ errors: _, ...outcome }: Result): Outcome => outcome;

async function completeAll(
  targets: readonly Target[],
  session: Session,
  options: ExecuteOptions,
): Promise<Evaluated[]> {
  for (;;) {
    const results = await (options.until.length > 0 ? evaluatePartly : evaluateOnce)(targets, session, options);
    if (!session.isOutdated()) return results;
    const hasFailed = results.some(({ state }) => state === "failed");
    if (options.interrupt.aborted || (hasFailed && !options.keepGoing))
      return results.map((result) => (result.state === "done" || result.state === "stopped" ? INTERRUPTED : result));
    // Every target is evaluated again, so that no row of a batch rests on a task's old bytes and another on the new.
    session.restart();
  }
}

async function evaluatePartly(
  targets: readonly Target[],
  session: Session,
  options: ExecuteOptions,
): Promise<Result[]> {
  const errorsOfEach = await evaluateUntil(targets, session, options);
  return errorsOfEach.map((errors) =>
    errors.length > 0 ? failure(errors) : { state: "stopped", until: options.until, errors },
  );
}

async function evaluateOnce(
  targets: readonly Target[],
  session: Session,
  options: ExecuteOptions,
): Promise<Evaluated[]> {
  const root = new Frame(new Evaluation(session.world, options));
  const watch = new PartWatch();
  const underWay: Promise<Completed>[] = [];
  for (const [at, target] of targets.entries()) {
    underWay.push(completeOne(target, at === 0, root, session, watch, options));
    if (shouldYield()) await yieldToEventLoop();
  }
  const completed = await Promise.all(underWay).finally(() => watch.close());
  return Promise.all(completed.map((each) => (typeof each === "function" ? each() : each)));
}

/**
 * A result, or a function that writes it to its output folder and then returns it. Such a function is called after all
 * targets are evaluated, because a file of the user's may be replaced only once every input of the run is known.
 */
type Completed = Evaluated | (() => Promise<Result>);

async function completeOne(
  target: Target,
  isFirst: boolean,
  root: Frame,
  session: Session,
  watch: PartWatch,
  options: ExecuteOptions,
): Promise<Completed> {
  if (options.interrupt.aborted) return INTERRUPTED;
  const { type, out } = target;
  const site = new Site(target.span, root);
  const loneName = type.label ?? "Main";
  let parts: PartWriter | undefined;
  const compute = (): MaybePending<Value> => {
    const value = target.evaluate(root);
    const completion = completeForDigest(value, type, site);
    if (out && !options.dryRun) {
      parts = new PartWriter(session, { value, type, loneName }, out.row);
      watch.writers.add(parts);
    }
    return completion;
  };
  // The first computation is often the longest, so it is not tried briefly first.
  const start = (): MaybePending<Value> => (isFirst ? root.evaluation.computing(compute) : site.later(compute));
  const report = (error: PlacedError): void =>
    options.onFailure?.({ error, row: options.hasRows ? target.name : undefined });
  const settled = await awaitValue(start, site, options.keepGoing || options.dryRun ? () => {} : session.halt, report);
  if (parts) {
    watch.writers.delete(parts);
    if ("errors" in settled && !options.interrupt.aborted) parts.writeFinished();
    await parts.settle();
  }
  if ("errors" in settled) return { ...failure(settled.errors), ...(parts && { missing: parts.missing }) };
  const fail = (thrown: unknown): Result => {
    const error = site.placeError(thrown);
    report(error);
    return failure([error]);
  };
  try {
    const { value } = settled;
    const objection = target.judge?.(value);
    if (objection) throw objection;
    const done: Result = { state: "done", type, value, digest: digestOf(value, type), errors: [] };
    await session.secure(contentsOf({ value, type }));
    if (out === undefined) return done;
    const layout = layOutValue({ value, type }, loneName, textFile);
    if (options.hasRows && (await session.writeOut(layout, out.row, "complete"))) return done;
    return async () =>
      options.interrupt.aborted ? INTERRUPTED : session.writeOut(layout, out.row, "last").then(() => done, fail);
  } catch (error) {
    return fail(error);
  }
}

function failure(errors: readonly PlacedError[]): Result {
  const first = errors.find((error) => !isNoAnswer(error));
  return first
    ? { state: "failed", error: showFailures([{ error: first }], { brief: true }), errors }
    : { state: "interrupted", errors };
}

/** The errors of all targets, each with its row's name. A task that gave no answer, as when cancelled, is left out. */
const failuresOf = (targets: readonly Target[], results: readonly Result[], hasRows: boolean): Failed[] =>
  results.flatMap(({ errors }, at) =>
    errors
      .filter((error) => !isNoAnswer(error))
      .map((error) => ({ error, row: hasRows ? targets[at]?.name : undefined })),
  );

function overallOutcome(
  targets: readonly Target[],
  results: readonly Result[],
  { hasRows, interrupt, until }: ExecuteOptions,
): Outcome {
  if (until.length > 0 && results.every(({ state }) => state === "stopped")) return { state: "stopped", until };
  const done = results.filter((result) => result.state === "done");
  if (done.length < results.length) {
    const failures = failuresOf(targets, results, hasRows);
    return interrupt.aborted || failures.length === 0
      ? { state: "interrupted" }
      : { state: "failed", error: showFailures(failures) };
  }
  if (!hasRows && done[0]) return outcomeOf(done[0]);
  const type = mapOf(STRING, targets[0]?.type ?? STRING);
  const value = mapFrom(
    done.map((result, at) => [present(targets[at]).name, result.value]),
    STRING,
  );
  return { state: "done", type, value, digest: digestOf(value, type) };
}
