/** What a run's tasks used, by name. */
import type { TaskFailure } from "../failure.ts";
import type { Store } from "../store/store.ts";
import type { Usage } from "../usage.ts";
import type { RunTask } from "./run.ts";

/** A task that has ended, by its last attempt, or if it was cached, by the attempt that made its result. */
export interface TaskUsage {
  readonly name: string;
  readonly title: string;
  readonly failure: TaskFailure | undefined;
  /** Undefined for a task of release 0.1. */
  readonly usage: Usage | undefined;
}

/** Each figure covers the tasks for which it is known, and is undefined if there are none. */
export interface NameUsage {
  readonly name: string;
  readonly tasks: readonly TaskUsage[];
  /** Times are sums. */
  readonly wallSeconds: number | undefined;
  readonly cpuSeconds: number | undefined;
  readonly stagingSeconds: number | undefined;
  /** The rest are the most of any one task. */
  readonly longestSeconds: number | undefined;
  readonly cores: number | undefined;
  readonly peakMemoryBytes: number | undefined;
  readonly reservedCpu: number | undefined;
  readonly reservedMemoryBytes: number | undefined;
}

export function usageOfTasks(store: Store, tasks: readonly RunTask[]): TaskUsage[] {
  const results = store.results.getAll(tasks.filter(({ state }) => state === "cached").map(({ key }) => key));
  return tasks.flatMap(({ key, site: { name }, title, state, attempts }) => {
    if (state === "cached") return { name, title, failure: undefined, usage: results.get(key)?.usage };
    const last = attempts?.at(-1);
    return last ? { name, title, failure: last.failure, usage: last.usage } : [];
  });
}

/** The clocks are too coarse to divide shorter times. */
const MIN_SECONDS_FOR_CORES = 0.1;

/** How many cores a task kept busy, on average. */
export const coresOf = ({ cpuSeconds, wallSeconds = 0 }: Usage): number | undefined =>
  cpuSeconds === undefined || wallSeconds < MIN_SECONDS_FOR_CORES ? undefined : cpuSeconds / wallSeconds;

export function summarize(name: string, tasks: readonly TaskUsage[]): NameUsage {
  const combined =
    (combine: (a: number, b: number) => number) =>
    (measure: (usage: Usage) => number | undefined): number | undefined => {
      const known = tasks.flatMap(({ usage }) => (usage && measure(usage)) ?? []);
      return known.length === 0 ? undefined : Math.round(known.reduce(combine) * 1e4) / 1e4;
    };
  const sum = combined((a, b) => a + b);
  const most = combined((a, b) => Math.max(a, b));
  return {
    name,
    tasks,
    wallSeconds: sum((usage) => usage.wallSeconds),
    cpuSeconds: sum((usage) => usage.cpuSeconds),
    stagingSeconds: sum((usage) => usage.stagingSeconds),
    longestSeconds: most((usage) => usage.wallSeconds),
    cores: most(coresOf),
    peakMemoryBytes: most((usage) => usage.peakMemoryBytes),
    reservedCpu: most((usage) => usage.reservedCpu),
    reservedMemoryBytes: most((usage) => usage.reservedMemoryBytes || undefined),
  };
}

/** In the order in which the names first appear. */
export function usageByName(tasks: readonly TaskUsage[]): NameUsage[] {
  const groups = new Map<string, TaskUsage[]>();
  for (const task of tasks) {
    const group = groups.get(task.name) ?? [];
    groups.set(task.name, group);
    group.push(task);
  }
  return Array.from(groups, ([name, group]) => summarize(name, group));
}
