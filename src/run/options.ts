import type { SlurmOptions } from "../../exec/executors/executor.ts";
import type { ExecutorOptions } from "../../exec/executors/registry.ts";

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
