/** Why each task of a run missed the cache, found afterwards by comparing it with the earlier task that it replaces. */

import { shortId } from "../../util/short-id.ts";
import type { MissCause } from "../events.ts";
import type { InputRecord } from "../records/model.ts";
import { makersAmong } from "../records/sources.ts";
import type { TreeEntry } from "../store/result.ts";
import type { TaskKey, TaskName } from "../task.ts";
import { differences, type HoleNames } from "./differences.ts";
import type { History } from "./history.ts";
import { findPredecessors, type NewTask, type RunIdentity } from "./pairing.ts";
import type { Reason } from "./reason.ts";
import type { Run, RunTask } from "./run.ts";

/** A task that the cache did not answer. */
export interface Miss extends NewTask {
  readonly key: TaskKey;
  readonly cause: MissCause;
  readonly site: HoleNames;
  readonly inputs: readonly InputRecord[];
}

/** What it takes to show the paths and tasks that a reason mentions. */
export interface Naming {
  readonly cwd: string;
  titleOf(key: TaskKey): string;
}

/** The run that the misses belong to. */
export interface RunContext extends RunIdentity {
  readonly naming: Naming;
  tree(hash: string): readonly TreeEntry[] | undefined;
}

interface Finding {
  readonly reasons: readonly Reason[];
  readonly comparedWith?: TaskKey;
  /** The tasks of the same run whose running is all that made this one run. Empty for a root cause. */
  readonly after: readonly TaskKey[];
}

export interface Explanation extends TaskName, Finding {
  readonly key: TaskKey;
  readonly naming: Naming;
}

export function explainRun(history: History, run: Run): Explanation[] {
  const misses = run.tasks.flatMap(({ key, site, label, cause, inputs, state }): Miss[] => {
    if (!cause || state === "cached") return [];
    const description = history.store.descriptions.get(key)?.description();
    return description ? [{ key, name: site.name, label, cause, description, site, inputs }] : [];
  });
  // A task that was skipped did not run, but it still helps to pair its siblings with their predecessors.
  const explanations = explain(history, misses, {
    program: run.summary.program,
    number: run.summary.number,
    keys: new Set(run.tasks.map(({ key }) => key)),
    naming: { cwd: run.start.cwd, titleOf: (key) => run.task(key)?.title ?? shortId(key) },
    tree: (hash) => history.store.descriptions.tree(hash),
  });
  return explanations.filter(({ key }) => !wasSkipped(run.task(key)));
}

/** A task that was interrupted has the same state, but it did start. */
export const wasSkipped = (task: RunTask | undefined): boolean =>
  task?.state === "skipped" && !task.attempts && !task.running;

export function explain(history: History, misses: readonly Miss[], context: RunContext): Explanation[] {
  const previous = history.previousRun(context.program, context.number);
  const withNewKeys = misses.filter(({ cause }) => cause === "unknown-key");
  const predecessors = findPredecessors(history, withNewKeys, context, previous);
  const missed = new Set(misses.map(({ key }) => key));
  const missedAmong = (keys: readonly TaskKey[]): TaskKey[] => [...new Set(keys.filter((key) => missed.has(key)))];
  const tree = memoized(context.tree);
  const siteOf = siteFinder(history, previous);
  const hasForgottenTasks = predecessors.size < withNewKeys.length && history.store.results.hasForgottenTasks();
  const previousNames = new Set(hasForgottenTasks ? previous?.tasks.map(({ site }) => site.name) : []);

  function findingFor(miss: Miss): Finding {
    const { key, cause, description, site, inputs } = miss;
    if (cause !== "unknown-key") return { reasons: [{ kind: cause }], after: [] };
    const lastTry = previous && lastTryIn(previous, key);
    const predecessor = predecessors.get(miss);
    if (lastTry && (lastTry.kind === "failed" || !predecessor)) return { reasons: [lastTry], after: [] };
    if (!predecessor) {
      // A bare result does not say which task gave it. But a name that the previous run had is known not to be forgotten.
      const mayBeForgotten = hasForgottenTasks && !previousNames.has(miss.name);
      return { reasons: [{ kind: "new", mayBeForgotten }], after: missedAmong(makersAmong(inputs)) };
    }

    const oldSite = siteOf(predecessor.key);
    const reasons: Reason[] = differences(predecessor.description(), description, { site, oldSite, inputs, tree });
    if (lastTry) reasons.push(lastTry);
    const causes = reasons.map((reason) => (reason.kind === "input" ? missedAmong(reason.makers) : []));
    const isConsequence = causes.every((makers) => makers.length > 0);
    return { reasons, comparedWith: predecessor.key, after: isConsequence ? [...new Set(causes.flat())] : [] };
  }

  const { naming } = context;
  return misses.map((miss) => ({ key: miss.key, name: miss.name, label: miss.label, naming, ...findingFor(miss) }));
}

/** The explanations of these tasks and of all that led to them. A cause must come before its consequences. */
export function withCauses(explanations: readonly Explanation[], keys: Iterable<TaskKey>): Explanation[] {
  const wanted = new Set(keys);
  for (const { key, after } of explanations.toReversed())
    if (wanted.has(key)) for (const cause of after) wanted.add(cause);
  return explanations.filter(({ key }) => wanted.has(key));
}

/** How a task that left no result ended in an earlier run. Undefined if that run never started it. */
function lastTryIn(run: Run, key: TaskKey): Reason | undefined {
  const task = run.task(key);
  if (task?.state === "failed") return { kind: "failed", run: run.summary.id };
  return task?.running || task?.attempts ? { kind: "unfinished", run: run.summary.id } : undefined;
}

/** Finds how an earlier task's script was written. Searching all runs is slow, and siblings are mostly in the same one. */
function siteFinder(history: History, previous: Run | undefined): (key: TaskKey) => HoleNames | undefined {
  const runs = previous ? [previous] : [];
  return (key) => {
    const known = runs.find((run) => run.task(key));
    if (known) return known.task(key)?.site;
    const seen = history.lastSeen(key);
    if (seen) runs.push(seen.run);
    return seen?.task.site;
  };
}

/** Many tasks may take one large dir, whose listing is then read once. */
function memoized(tree: RunContext["tree"]): RunContext["tree"] {
  const listings = new Map<string, readonly TreeEntry[] | undefined>();
  return (hash) => {
    if (!listings.has(hash)) listings.set(hash, tree(hash));
    return listings.get(hash);
  };
}
