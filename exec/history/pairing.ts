/** Finds, for each task that missed the cache under a new key, the earlier task that it replaces. */

import { grouped } from "../../util/grouped.ts";
import type { KnownTask } from "../store/descriptions.ts";
import type { TaskKey, TaskName } from "../task.ts";
import { type Description, scriptHash } from "../task-key.ts";
import type { History } from "./history.ts";
import type { Run } from "./run.ts";

export interface NewTask extends TaskName {
  readonly description: Description;
}

/** The run that the new tasks belong to. */
export interface RunIdentity {
  readonly program: string;
  /** A dry run comes after all recorded runs. */
  readonly number: number;
  /** The keys of all its tasks, cached ones too. */
  readonly keys: ReadonlySet<TaskKey>;
}

/** A feature that more siblings than this share tells little, and would make the search quadratic. */
const MAX_SHARING = 50;

/**
 * An earlier task that is still part of the run is nobody's predecessor. So a sample that was added counts as new, and
 * is not compared with another sample. `previous` is the program's run before this one.
 */
export function findPredecessors(
  history: History,
  tasks: readonly NewTask[],
  run: RunIdentity,
  previous: Run | undefined,
): Map<NewTask, KnownTask> {
  return new Map(
    grouped(tasks, ({ name }) => name).flatMap((siblings) => [
      ...new Pairing(siblings, candidatesFor(history, siblings, run, previous), previous).pairAll(),
    ]),
  );
}

/** The earlier tasks that these tasks of one name could replace, oldest first. */
function candidatesFor(
  history: History,
  siblings: readonly [NewTask, ...NewTask[]],
  { program, number, keys }: RunIdentity,
  previous: Run | undefined,
): KnownTask[] {
  const [{ name }] = siblings;
  const scripts = [...new Set(siblings.map(({ description }) => scriptHash(description.script.fragments)))];
  const isGone = ({ key }: KnownTask): boolean => !keys.has(key);
  const namesakes = history.store.descriptions.named({ name, program, scripts, beforeRun: number }).filter(isGone);
  if (namesakes.length > 0 || !previous || previous.tasks.some(({ site }) => site.name === name)) return namesakes;
  // The declaration may have been renamed.
  return history.store.descriptions
    .withScript(scripts, number)
    .filter((task) => isGone(task) && previous.task(task.key));
}

/** What siblings are told apart by. */
const featuresOf = ({ script, env }: Description): string[] => [
  ...script.holes.map((hole, at) => `${at} ${JSON.stringify(hole)}`),
  ...env.map(String),
];

/** A label such as `3` or `a#2` may be only a position in a list, which shifts when an item is added. */
const isPositional = ({ label }: NewTask): boolean => /^(\d+|.*#\d+)$/.test(label);

/** Pairs tasks of one name with earlier ones: by label, then by what they have in common, and last by order. */
class Pairing {
  readonly #predecessors = new Map<NewTask, KnownTask>();
  readonly #byLabel = new Map<string, KnownTask>();
  /** The earlier tasks that nothing replaces yet. */
  readonly #unclaimed: Set<KnownTask>;

  constructor(
    private readonly siblings: readonly NewTask[],
    candidates: readonly KnownTask[],
    private readonly previous: Run | undefined,
  ) {
    const inPreviousRun = candidates.filter(({ key }) => previous?.task(key));
    // Later entries win: the newest task of each label, and above all the one that the previous run had.
    for (const task of [...candidates, ...inPreviousRun])
      this.#byLabel.set(previous?.task(task.key)?.label ?? task.label, task);
    this.#unclaimed = new Set(previous ? inPreviousRun : this.#byLabel.values());
  }

  pairAll(): Map<NewTask, KnownTask> {
    for (const task of this.siblings) if (!isPositional(task)) this.#pair(task, this.#byLabel.get(task.label));
    if (this.#unpaired().length > 0) this.#pairByFeatures();
    this.#pairInOrder();
    return this.#predecessors;
  }

  #pairByFeatures(): void {
    const holders = new Map<string, KnownTask[]>();
    for (const earlier of this.#unclaimed) {
      for (const feature of featuresOf(earlier.description())) {
        const known = holders.get(feature);
        if (known) known.push(earlier);
        else holders.set(feature, [earlier]);
      }
    }
    for (const task of this.#unpaired()) {
      const scores = this.#scoresFor(task, holders);
      const [best, second] = [...scores].sort(([, a], [, b]) => b - a);
      const isClearWinner = best !== undefined && (second === undefined || best[1] > second[1]);
      this.#pair(task, isClearWinner ? best[0] : this.#byLabel.get(task.label));
    }
  }

  /** How much each unclaimed task has in common with this one. The rarer a shared feature is, the more it counts. */
  #scoresFor(task: NewTask, holders: ReadonlyMap<string, readonly KnownTask[]>): Map<KnownTask, number> {
    const scores = new Map<KnownTask, number>();
    for (const feature of featuresOf(task.description)) {
      const sharing = holders.get(feature) ?? [];
      const isCommonToAll = sharing.length > 1 && sharing.length >= this.#unclaimed.size;
      if (isCommonToAll || sharing.length > MAX_SHARING) continue;
      for (const earlier of sharing)
        if (this.#unclaimed.has(earlier)) scores.set(earlier, (scores.get(earlier) ?? 0) + 1 / sharing.length);
    }
    return scores;
  }

  /** If as many tasks are gone as are left over, each took the place of one: a value in all their labels has changed. */
  #pairInOrder(): void {
    const unpaired = this.#unpaired();
    if (unpaired.length !== this.#unclaimed.size) return;
    // With no previous run all ranks are equal, and the tasks stay in the order in which they were described.
    const rankOf = ({ key }: KnownTask): number => this.previous?.task(key)?.id ?? 0;
    const gone = [...this.#unclaimed].sort((a, b) => rankOf(a) - rankOf(b));
    for (const [at, task] of unpaired.entries()) this.#pair(task, gone[at]);
  }

  #unpaired(): NewTask[] {
    return this.siblings.filter((task) => !this.#predecessors.has(task));
  }

  #pair(task: NewTask, earlier: KnownTask | undefined): void {
    if (!earlier) return;
    this.#predecessors.set(task, earlier);
    this.#unclaimed.delete(earlier);
  }
}
