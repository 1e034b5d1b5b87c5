/** One run, from opening the store to completing its record. */
import { isStale, Withheld } from "../exec/failure.ts";
import { breathe, overdue } from "../exec/files/pace.ts";
import { openSession } from "../exec/open.ts";
import type { TaskCounts } from "../exec/records/model.ts";
import { Tally } from "../exec/records/tally.ts";
import type { Outcome, RunStart, Session, SessionOptions } from "../exec/session.ts";
import { mapOf, STRING, type Type } from "../types/type.ts";
import { digestOf } from "../values/digest.ts";
import { layOutValue } from "../values/layout.ts";
import { mapFrom } from "../values/map.ts";
import { contentsOf } from "../values/parts.ts";
import type { Value } from "../values/value.ts";
import { completeForDigest } from "./eval/complete.ts";
import type { PlacedError } from "./eval/failure.ts";
import { type Settled, settle } from "./eval/settle.ts";
import { Evaluation, Frame, type Lazy, Site } from "./eval/site.ts";
import { type Failed, showFailures } from "./failures.ts";
import type { Program } from "./program.ts";
import { textFile } from "./stdlib/files.ts";
import type { Span } from "./syntax/source.ts";

/** One value that a run is to complete: `Main`, a test, or a row of a batch. */
export interface Target {
  readonly name: string;
  readonly type: Type;
  readonly span: Span;
  /** The folder to write it to. */
  readonly out?: string;
  evaluate(root: Frame): Lazy;
  /** Why a value that was computed is a failure all the same. */
  judge?(value: Value): Error | undefined;
}

export interface ExecuteOptions extends SessionOptions {
  readonly keepGoing: boolean;
  readonly rawStrings: boolean;
  /** Whether the run's value is the map of its targets by name, and not its one target's. */
  readonly hasRows: boolean;
  /** Wraps the first plain computation, during which no signal handler can run. */
  readonly computing?: <T>(compute: () => T) => T;
}

export type Result = Outcome & { readonly errors: readonly PlacedError[] };

export interface Executed {
  readonly runId: string | undefined;
  readonly counts: TaskCounts;
  /** In a dry run, `interrupted` means that only running tasks would tell. */
  readonly outcome: Outcome;
  readonly results: readonly Result[];
}

/** Each round makes at least one collected result again, so only a fault could reach this. */
const MOST_ROUNDS = 10_000;

const isWithheld = ({ cause }: PlacedError): boolean => cause instanceof Withheld;

export async function execute(
  program: Program,
  targets: readonly Target[],
  options: ExecuteOptions,
  start: Omit<RunStart, "file" | "sources">,
): Promise<Executed> {
  await program.prepare();
  const tally = new Tally();
  const onEvent: SessionOptions["onEvent"] = (event) => {
    tally.note(event);
    options.onEvent(event);
  };
  const session = await openSession(
    { ...options, onEvent },
    { ...start, file: program.file, sources: program.sources },
  );
  let outcome: Outcome = { state: "interrupted" };
  let results: Result[] = [];
  try {
    results = await completeAll(targets, session, options);
    outcome = overall(targets, results, options);
  } finally {
    await session.finish(
      outcome,
      options.hasRows
        ? results.map((result, at) => ({ id: targets[at]?.name ?? "", outcome: briefly(result) }))
        : undefined,
    );
  }
  return { runId: session.runId, counts: tally.counts, outcome, results };
}

const briefly = ({ errors: _, ...outcome }: Result): Outcome => outcome;

async function completeAll(targets: readonly Target[], session: Session, options: ExecuteOptions): Promise<Result[]> {
  const results: Result[] = [];
  let unsettled = [...targets.entries()];
  for (let round = 0; unsettled.length > 0 && round < MOST_ROUNDS; round++) {
    const root = new Frame(new Evaluation(session.world, options));
    const underWay: Promise<void>[] = [];
    for (const [at, target] of unsettled) {
      const completing = completeOne(target, root, session, at === 0 ? options : { ...options, computing: undefined });
      underWay.push(
        completing.then((result) => {
          results[at] = result;
        }),
      );
      if (overdue()) await breathe();
    }
    await Promise.all(underWay);
    const isHalted =
      options.interrupt.aborted || (!options.keepGoing && results.some(({ state }) => state === "failed"));
    unsettled = isHalted ? [] : unsettled.filter(([at]) => results[at]?.errors.some(({ cause }) => isStale(cause)));
  }
  return results;
}

async function completeOne(target: Target, root: Frame, session: Session, options: ExecuteOptions): Promise<Result> {
  if (options.interrupt.aborted) return { state: "interrupted", errors: [] };
  const { type, out } = target;
  const site = new Site(target.span, root);
  const compute = (): ReturnType<typeof completeForDigest> => completeForDigest(target.evaluate(root), type, site);
  const onDoomed = options.keepGoing || options.dryRun ? () => {} : session.halt;
  const settled: Settled = await settle(
    () => (options.computing ? options.computing(compute) : compute()),
    site,
    onDoomed,
  );
  if ("errors" in settled) return failure(settled.errors);
  try {
    const { value } = settled;
    const verdict = target.judge?.(value);
    if (verdict) throw verdict;
    const digest = digestOf(value, type);
    await session.secure(contentsOf({ value, type }));
    if (out !== undefined) await session.world.copy(layOutValue({ value, type }, type.label ?? "Main", textFile), out);
    return { state: "done", type, value, digest, errors: [] };
  } catch (error) {
    return failure([site.blame(error)]);
  }
}

function failure(errors: readonly PlacedError[]): Result {
  const first = errors.find((error) => !isWithheld(error));
  return first
    ? { state: "failed", error: showFailures([{ error: first }], { brief: true }), errors }
    : { state: "interrupted", errors };
}

/** Every real failure, each with the row that it failed. */
const failuresOf = (targets: readonly Target[], results: readonly Result[], hasRows: boolean): Failed[] =>
  results.flatMap(({ errors }, at) =>
    errors
      .filter((error) => !isWithheld(error))
      .map((error) => ({ error, row: hasRows ? targets[at]?.name : undefined })),
  );

function overall(
  targets: readonly Target[],
  results: readonly Result[],
  { hasRows, interrupt }: ExecuteOptions,
): Outcome {
  const done = results.filter((result) => result.state === "done");
  if (done.length < results.length) {
    const failures = failuresOf(targets, results, hasRows);
    return interrupt.aborted || failures.length === 0
      ? { state: "interrupted" }
      : { state: "failed", error: showFailures(failures) };
  }
  if (!hasRows && done[0]) return briefly(done[0]);
  const type = mapOf(STRING, targets[0]?.type ?? STRING);
  const value = mapFrom(
    done.map((result, at) => [targets[at]?.name ?? "", result.value]),
    STRING,
  );
  return { state: "done", type, value, digest: digestOf(value, type) };
}
