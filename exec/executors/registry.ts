/**
 * Every batch scheduler and container runtime. To add one, write its file and give it an entry here: its name is then a
 * value of `--executor`. Every command loads this file, so an entry imports its implementation only when it is used.
 */
import type { BatchScheduler } from "./batch/scheduler.ts";
import type { BackendOptions } from "./executor.ts";
import type { Runtime } from "./runtimes/runtime.ts";

export interface ContainerRuntimeEntry {
  /** The names that its program may have. `load` is given the first of them that is on the PATH. */
  readonly programs: readonly string[];
  load(options: BackendOptions, program: string): Promise<Runtime>;
}

export interface BatchSchedulerEntry {
  /** Its name in messages, as in "its Slurm job 12". */
  readonly title: string;
  load(options: BackendOptions): Promise<BatchScheduler>;
}

/** What a task with an image runs in. Unless `--executor` names one, the first that is installed is used. */
const CONTAINER_RUNTIMES = {
  podman: {
    programs: ["podman"],
    load: async (options): Promise<Runtime> => (await import("./runtimes/container.ts")).podman(options),
  },
  docker: {
    programs: ["docker"],
    load: async (options): Promise<Runtime> => (await import("./runtimes/container.ts")).docker(options),
  },
} satisfies Record<string, ContainerRuntimeEntry>;

/** Where tasks can be scheduled, other than on this machine. */
const BATCH_SCHEDULERS = {
  slurm: {
    title: "Slurm",
    load: async (options): Promise<BatchScheduler> => new (await import("./batch/slurm.ts")).Slurm(options.slurm),
  },
} satisfies Record<string, BatchSchedulerEntry>;

const namesOf = <Name extends string>(table: Record<Name, unknown>): Name[] => Object.keys(table) as Name[];

export const EXECUTOR_NAMES = [
  "auto",
  "host",
  "sandbox",
  ...namesOf(CONTAINER_RUNTIMES),
  ...namesOf(BATCH_SCHEDULERS),
] as const;

export type ExecutorName = (typeof EXECUTOR_NAMES)[number];

export interface ExecutorOptions extends BackendOptions {
  readonly executor: ExecutorName;
}

/** Undefined if the executor runs tasks on this machine. */
export function batchSchedulerFor(executor: ExecutorName | undefined): BatchSchedulerEntry | undefined {
  return Object.entries(BATCH_SCHEDULERS).find(([name]) => name === executor)?.[1];
}

/** The container runtimes that the executor may use, in order of preference. */
export function containerRuntimesFor(executor: ExecutorName): [name: string, entry: ContainerRuntimeEntry][] {
  const all = Object.entries(CONTAINER_RUNTIMES);
  const named = all.filter(([name]) => name === executor);
  return named.length > 0 ? named : all;
}
