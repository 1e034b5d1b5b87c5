/** Forgets what no recorded run needs. Results are never forgotten. */

import type { ContentHash } from "../../values/file.ts";
import type { TaskHeading } from "../store/descriptions.ts";
import { isAbsent } from "../store/entries.ts";
import type { Store } from "../store/store.ts";
import type { TaskKey } from "../task.ts";
import type { Retention } from "./retention.ts";

export interface PruneOptions {
  /** The ids of the runs to forget. */
  readonly runs: readonly string[];
  /**
   * Whether to forget the hashes of files and URLs that no record names. A record leaves out a file that was loaded and
   * not used, and hashing that again may take long.
   */
  readonly locations: boolean;
}

export function pruneIndex(store: Store, retention: Retention, { runs, locations }: PruneOptions): void {
  const { descriptions, known, written, backups, linked } = store;
  const vanishedInputs = known.paths().filter(isAbsent);
  const vanishedOutputs = written.paths().filter(isAbsent);
  const described = descriptions.headings();
  const predecessors = predecessorsOfMisses(described, retention);
  const theirTrees = descriptions.treesOf([...predecessors]);
  store.maintenance.atomically(() => {
    // This transaction blocks all other writers, so what the live runs need cannot change between reading it and pruning.
    retention.readLiveRuns();
    store.runs.forget(runs);
    descriptions.forget(
      described.map(({ key }) => key).filter((key) => !retention.tasks.has(key) && !predecessors.has(key)),
    );
    descriptions.forgetTreesExcept([...retention.trees, ...theirTrees]);
    known.forgetPaths(vanishedInputs);
    written.forget(vanishedOutputs);
    const isGone = (hash: ContentHash): boolean => isAbsent(store.objects.path(hash));
    backups.forget(
      backups
        .all()
        .map(([hash]) => hash)
        .filter(isGone),
    );
    linked.forget(linked.hashes().filter(isGone));
    if (locations) known.forgetAllExcept([...retention.objects.keys(), ...descriptions.toolHashes()]);
  });
}

/** `why` explains a miss by the task that last had its name, so that one is needed even if its run is forgotten. */
function predecessorsOfMisses(described: readonly TaskHeading[], { tasks, misses }: Retention): Set<TaskKey> {
  const predecessors = new Set<TaskKey>();
  const lastCalled = new Map<string, TaskKey>();
  for (const { key, program, name, label } of described) {
    // A label may hold the very value that changed, so the last task with the name alone is the second choice.
    const titles = [JSON.stringify([program, name, label]), JSON.stringify([program, name])];
    const last = misses.has(key) ? titles.map((title) => lastCalled.get(title)).find(Boolean) : undefined;
    if (last && !tasks.has(last)) predecessors.add(last);
    for (const title of titles) lastCalled.set(title, key);
  }
  return predecessors;
}
