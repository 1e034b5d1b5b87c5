/** Suggests what to reserve for the tasks of one name, from what they used. */
import { type NameUsage, summarize, type TaskUsage } from "../../../exec/history/usage.ts";
import type { TaskOverride } from "../../../exec/task-overrides.ts";

const MIB = 2 ** 20;
const GIB = 2 ** 30;
const MEMORY_HEADROOM = 1.25;
/** Time varies more than memory, with the node and its load. */
const TIME_HEADROOM = 3;
/** For a task that reached its limit, whose true need is not known. */
const LIMIT_HEADROOM = 2;
/** A task that keeps this share of its cores busy on average probably needs them all at times. */
const WELL_USED = 0.6;

const roundUp = (amount: number, step: number): number => Math.ceil(amount / step) * step;

function sizeText(bytes: number): string {
  const rounded = roundUp(bytes, bytes > 4 * GIB ? GIB : 128 * MIB);
  return rounded % GIB === 0 ? `${rounded / GIB} GiB` : `${rounded / MIB} MiB`;
}

function durationText(seconds: number): string {
  const minutes = roundUp(seconds / 60, seconds > 3600 ? 60 : 10);
  return minutes % 60 === 0 ? `${minutes / 60}h` : `${minutes}m`;
}

function suggestCpu({ cores, reservedCpu = 1 }: NameUsage): number | undefined {
  if (cores === undefined) return undefined;
  // A single thread can measure a little over 1.
  const needed = Math.max(1, Math.ceil(cores - 0.1));
  return cores >= WELL_USED * reservedCpu ? Math.max(needed, Math.ceil(reservedCpu)) : needed;
}

function suggestMemory(done: NameUsage, starved: NameUsage): string | undefined {
  const cpuOf = (tasks: readonly TaskUsage[]): number =>
    tasks.reduce((most, { usage }) => Math.max(most, usage?.cpuSeconds ?? 0), 0);
  // If only the lighter tasks were measured, they say nothing of the heavy ones.
  const measured = done.tasks.filter(({ usage }) => usage?.peakMemoryBytes !== undefined);
  const peak = 2 * cpuOf(measured) >= cpuOf(done.tasks) ? (done.peakMemoryBytes ?? 0) : 0;
  const bytes = Math.max(peak * MEMORY_HEADROOM, (starved.peakMemoryBytes ?? 0) * LIMIT_HEADROOM);
  return bytes > 0 ? sizeText(bytes) : undefined;
}

/** Undefined if nothing can be said. A task that failed counts only if it ran out of memory or time. */
export function suggestOverride({ name, tasks }: NameUsage): TaskOverride | undefined {
  const endedBy = (kind: string | undefined): NameUsage =>
    summarize(
      name,
      tasks.filter(({ failure }) => failure?.kind === kind),
    );
  const done = endedBy(undefined);
  const seconds = Math.max(done.longestSeconds ?? 0, endedBy("timeout").longestSeconds ?? 0) * TIME_HEADROOM;
  const override = {
    cpu: suggestCpu(done),
    mem: suggestMemory(done, endedBy("out-of-memory")),
    timeout: seconds > 0 ? durationText(seconds) : undefined,
  };
  return Object.values(override).some((value) => value !== undefined) ? override : undefined;
}
