/** Why each task of a run missed the cache, found afterwards by comparing it with its nearest earlier task. */

import { grouped } from "../../util/grouped.ts";
import { shortId } from "../../util/short-id.ts";
import type { MissCause } from "../events.ts";
import type { InputRecord } from "../records/model.ts";
import type { TaskKey } from "../task.ts";
import { type Description, scriptHash } from "../task-key.ts";
import { type Comparing, differences, type Reason } from "./differences.ts";
import type { History, KnownTask } from "./history.ts";
import type { Run } from "./run.ts";

/** A task that missed. */
export interface Miss {
  readonly key: TaskKey;
  readonly name: string;
  readonly label: string;
  readonly cause: MissCause;
  readonly description: Description;
  readonly holeNames: readonly string[];
  readonly inputs: readonly InputRecord[];
}

/** The run that the misses belong to. A dry run comes after all recorded ones. */
export interface RunContext extends Pick<Comparing, "cwd" | "tree" | "titleOf"> {
  readonly program: string;
  readonly number: number;
  /** Of all its tasks, cached ones too. */
  readonly keys: ReadonlySet<TaskKey>;
}

export interface Explanation {
  readonly key: TaskKey;
  readonly name: string;
  readonly title: string;
  readonly reasons: readonly Reason[];
  readonly comparedWith?: TaskKey | undefined;
  /** The tasks of the same run whose running is all that made this one run. None for a root cause. */
  readonly after: readonly TaskKey[];
}

const FIXED_REASONS: Readonly<Record<Exclude<MissCause, "unknown-key">, string>> = {
  forced: "forced with --force",
  uncached: "it is never cached",
  collected: "its result was collected, and the bytes are needed again",
  damaged: "its result was damaged in the store",
};

export function explainRun(history: History, run: Run): Explanation[] {
  const misses = run.tasks.flatMap(({ key, site, label, cause, inputs, state }): Miss[] => {
    const description = cause && state !== "cached" ? history.known(key)?.description() : undefined;
    return cause && description
      ? [{ key, name: site.name, label, cause, description, holeNames: site.holeNames, inputs }]
      : [];
  });
  return explain(history, misses, {
    ...run.summary,
    cwd: run.start.cwd,
    keys: new Set(run.tasks.map(({ key }) => key)),
    tree: (hash) => history.tree(hash),
    titleOf: (key) => run.task(key)?.title ?? shortId(key),
  });
}

export function explain(history: History, misses: readonly Miss[], context: RunContext): Explanation[] {
  const previous = history.latest(
    "program = ? AND number < ? AND id IN (SELECT run FROM run_parts WHERE kind = 'progress')",
    context.program,
    context.number,
  );
  const partners = pairUp(
    history,
    misses.filter(({ cause }) => cause === "unknown-key"),
    context,
    previous,
  );
  const missed = new Set(misses.map(({ key }) => key));
  const trees = new Map<string, ReturnType<RunContext["tree"]>>();
  const tree: RunContext["tree"] = (hash) => trees.get(hash) ?? trees.set(hash, context.tree(hash)).get(hash);
  return misses.map((miss) => {
    const { key, name, cause, description } = miss;
    const base = { key, name, title: context.titleOf(key), after: [] };
    if (cause !== "unknown-key") return { ...base, reasons: [{ kind: cause, message: FIXED_REASONS[cause] }] };
    const last = previous?.task(key);
    if (last?.state === "failed")
      return {
        ...base,
        reasons: [{ kind: "failed", message: `it failed in run ${previous?.summary.id}, and failures are not cached` }],
      };
    const partner = partners.get(miss);
    const wasStarted = last?.running !== undefined || last?.attempts !== undefined;
    const unfinished: Reason[] = wasStarted
      ? [{ kind: "unfinished", message: `it was interrupted in run ${previous?.summary.id}` }]
      : [];
    if (!partner) {
      const makers = miss.inputs.flatMap(({ sources }) =>
        sources.flatMap((source) => (source.kind === "task" && missed.has(source.key) ? source.key : [])),
      );
      return wasStarted
        ? { ...base, reasons: unfinished }
        : { ...base, reasons: [{ kind: "new", message: "never run before" }], after: [...new Set(makers)] };
    }
    const reasons = [...differences(partner.description(), description, { ...context, ...miss, tree }), ...unfinished];
    const isConsequence = reasons.every(({ makers }) => makers?.some((maker) => missed.has(maker)));
    const after = isConsequence
      ? [...new Set(reasons.flatMap(({ makers = [] }) => makers.filter((maker) => missed.has(maker))))]
      : [];
    return { ...base, reasons, comparedWith: partner.key, after };
  });
}

/** What siblings are told apart by. */
const featuresOf = ({ script, env }: Description): string[] => [
  ...script.holes.map((hole, at) => `${at} ${JSON.stringify(hole)}`),
  ...env.map(String),
];

/** A feature that this many siblings share tells little, and would make the search quadratic. */
const MAX_SHARING = 50;

/**
 * Gives each miss the earlier task that it replaces. A task that is still part of the run replaces nothing, so a new
 * sample is new, and is not compared with another sample.
 */
function pairUp(
  history: History,
  misses: readonly Miss[],
  context: RunContext,
  previous: Run | undefined,
): Map<Miss, KnownTask> {
  const partners = new Map<Miss, KnownTask>();
  const isGone = ({ key }: KnownTask): boolean => !context.keys.has(key);
  for (const siblings of grouped(misses, (miss) => miss.name)) {
    const [{ name }] = siblings;
    const scripts = JSON.stringify([
      ...new Set(siblings.map(({ description }) => scriptHash(description.script.fragments))),
    ]);
    const where = "name = ? AND run_number < ? AND (program = ? OR script IN (SELECT value FROM json_each(?)))";
    let earlier = history.knownTasks(where, name, context.number, context.program, scripts).filter(isGone);
    if (earlier.length === 0 && previous && !previous.tasks.some(({ site }) => site.name === name)) {
      // The declaration may have been renamed.
      earlier = history
        .knownTasks("run_number < ? AND script IN (SELECT value FROM json_each(?))", context.number, scripts)
        .filter(isGone)
        .filter(({ key }) => previous.task(key));
    }
    pairSiblings(siblings, earlier, previous, partners);
  }
  return partners;
}

function pairSiblings(
  siblings: readonly Miss[],
  earlier: readonly KnownTask[],
  previous: Run | undefined,
  partners: Map<Miss, KnownTask>,
): void {
  // Later entries win: the newest of each label, and above all the one that the run before this had.
  const recent = earlier.filter(({ key }) => previous?.task(key));
  const labelled = (task: KnownTask): [string, KnownTask] => [previous?.task(task.key)?.label ?? task.label, task];
  const byLabel = new Map([...earlier.map(labelled), ...recent.map(labelled)]);
  const free = new Set(recent.length > 0 || previous ? recent : byLabel.values());
  const pair = (miss: Miss, task: KnownTask | undefined): void => {
    if (!task) return;
    partners.set(miss, task);
    free.delete(task);
  };
  // A number may be only a position in a list, which shifts, so it counts for less than what two tasks share.
  const isPositional = ({ label }: Miss): boolean => /^(\d+|.*#\d+)$/.test(label);
  for (const miss of siblings) if (!isPositional(miss)) pair(miss, byLabel.get(miss.label));

  const holders = new Map<string, KnownTask[]>();
  if (siblings.every((miss) => partners.has(miss))) return;
  for (const task of free)
    for (const feature of featuresOf(task.description()))
      if (!holders.get(feature)?.push(task)) holders.set(feature, [task]);
  for (const miss of siblings) {
    if (partners.has(miss)) continue;
    const scores = new Map<KnownTask, number>();
    for (const sharing of featuresOf(miss.description).map((feature) => holders.get(feature) ?? [])) {
      if (sharing.length > MAX_SHARING || (sharing.length > 1 && sharing.length >= free.size)) continue;
      for (const task of sharing) if (free.has(task)) scores.set(task, (scores.get(task) ?? 0) + 1 / sharing.length);
    }
    const [best, second] = [...scores].sort((a, b) => b[1] - a[1]);
    const namesake = byLabel.get(miss.label);
    pair(
      miss,
      best && best[1] > (second?.[1] ?? 0) && best[1] > ((namesake && scores.get(namesake)) ?? 0) ? best[0] : namesake,
    );
  }
  // Where as many are gone as are left over, each took the place of one: a value in all their labels has changed.
  const [unpaired, gone] = [siblings.filter((miss) => !partners.has(miss)), [...free]];
  gone.sort((a, b) => (previous?.task(a.key)?.id ?? 0) - (previous?.task(b.key)?.id ?? 0));
  if (unpaired.length === gone.length) for (const [at, miss] of unpaired.entries()) pair(miss, gone[at]);
}
