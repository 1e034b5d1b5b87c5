import { resolve } from "node:path";
import { findStore } from "../../exec/store/locate.ts";
import type { ExecuteOptions } from "./execute.ts";
import type { RunSettings } from "./options.ts";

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
    overwrite: false,
    paramFiles: [],
    hasRows: false,
  };
}
