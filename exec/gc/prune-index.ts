/** Forgets what no recorded run needs. Results are never forgotten. */

import type { TaskName } from "../store/catalog.ts";
import { isAbsent } from "../store/entries.ts";
import { isStoreFull } from "../store/faults.ts";
import type { Store } from "../store/store.ts";
import type { TaskKey } from "../task.ts";
import type { Retention } from "./retention.ts";

export interface PruneOptions {
  /** The ids of the runs to forget. */
  readonly runs: readonly string[];
  /**
   * Whether to forget the hashes of files and URLs that no record names. A record leaves out a file that was loaded and
   * not used, and to hash that again may take long.
   */
  readonly locations: boolean;
}

export function pruneIndex(
  { index, catalog, written }: Store,
  retention: Retention,
  { runs, locations }: PruneOptions,
): void {
  const vanished = catalog.localPaths().filter(isAbsent);
  const unwritten = written.paths().filter(isAbsent);
  const described = catalog.taskNames();
  const predecessors = predecessorsOfMisses(described, retention);
  const theirTrees = catalog.treesOf([...predecessors]);
  index.transaction(() => {
    // A run commits a description together with the record that needs it, and no run can commit now.
    retention.readLiveRuns();
    catalog.forgetRuns(runs);
    catalog.forgetTasks(described.flatMap(([key]) => (retention.tasks.has(key) || predecessors.has(key) ? [] : [key])));
    catalog.forgetTreesExcept([...retention.trees, ...theirTrees]);
    catalog.forgetLocalPaths(vanished);
    written.forget(unwritten);
    if (locations) catalog.forgetLocationsExcept([...retention.objects.keys(), ...catalog.toolHashes()]);
  });
}

/** `why` explains a miss by the task that last had its name, so that one is needed even if its run is forgotten. */
function predecessorsOfMisses(described: readonly TaskName[], { tasks, misses }: Retention): Set<TaskKey> {
  const predecessors = new Set<TaskKey>();
  const lastCalled = new Map<string, TaskKey>();
  for (const [key, program, name, label] of described) {
    // A label may hold the very value that changed, so the last task with the name alone is the second choice.
    const titles = [JSON.stringify([program, name, label]), JSON.stringify([program, name])];
    const last = misses.has(key) ? titles.map((title) => lastCalled.get(title)).find(Boolean) : undefined;
    if (last && !tasks.has(last)) predecessors.add(last);
    for (const title of titles) lastCalled.set(title, key);
  }
  return predecessors;
}

/** This locks the index for as long as it takes, so it is not for a store with a live run. */
export function shrinkIndex({ index, catalog }: Store): void {
  try {
    if (catalog.hasMuchFreeSpace()) index.vacuum();
  } catch (error) {
    // It needs room for a second copy. Without that, later runs fill the free pages.
    if (!isStoreFull(error)) throw error;
  }
}
