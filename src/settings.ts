import { resolve } from "node:path";
import type { ExecutorOptions, SlurmOptions } from "../exec/executors/executor.ts";
import { findStore } from "../exec/store/locate.ts";
import type { ExecuteOptions } from "./execute.ts";

/** How tasks are run. Each means what the command-line option of its name does. */
export interface RunSettings {
  readonly store?: string;
  readonly jobs?: number;
  readonly cpu?: number;
  /** In bytes. */
  readonly mem?: number;
  readonly keepGoing?: boolean;
  readonly retries?: number;
  readonly executor?: ExecutorOptions["executor"];
  readonly ignoreImages?: boolean;
  readonly limitMemory?: boolean;
  readonly remote?: string;
  readonly remoteReadOnly?: boolean;
  readonly passEnv?: readonly string[];
  readonly rawStrings?: boolean;
  readonly slurm?: SlurmOptions;
}

export function withDefaults(settings: RunSettings, cwd: string): Omit<ExecuteOptions, "onEvent" | "interrupt"> {
  const { store, remote, jobs, cpu, mem } = settings;
  return {
    cwd,
    store: store === undefined ? findStore(cwd) : resolve(cwd, store),
    jobs,
    cpu,
    mem,
    keepGoing: settings.keepGoing ?? false,
    retries: settings.retries ?? 0,
    executor: settings.executor ?? "auto",
    ignoreImages: settings.ignoreImages ?? false,
    limitMemory: settings.limitMemory ?? false,
    remote: remote
      ? { url: remote.startsWith("s3://") ? remote : resolve(cwd, remote), readOnly: settings.remoteReadOnly ?? false }
      : undefined,
    passEnv: settings.passEnv ?? [],
    rawStrings: settings.rawStrings ?? false,
    slurm: settings.slurm ?? {},
    dryRun: false,
    force: [],
    hasRows: false,
  };
}
