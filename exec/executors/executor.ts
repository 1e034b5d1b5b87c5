import type { ExecSettings } from "../exec-settings.ts";
import type { TaskFailure } from "../failure.ts";
import type { RunOptionValues } from "../run-options.ts";
import type { Place, Script, TaskKey } from "../task.ts";
import type { Measures } from "../usage.ts";

/**
 * All of an exec's settings, as they hold for one attempt: `cpu` and `mem` are those that were granted, and `tools` are
 * paths where the engine has already found them.
 */
export type JobSettings = ExecSettings;

/** A file or folder that a runtime must show, read-only, in place of the empty one at `path` in the task's folder. */
export interface Mount {
  readonly path: string;
  readonly source: string;
}

/** One attempt at a task. `engine/job.ts` builds it. */
export interface Job {
  readonly key: TaskKey;
  readonly title: string;
  readonly script: Script<unknown>;
  readonly place: Place;
  readonly settings: JobSettings;
  /** Whether a job that an earlier run left for the same key may be adopted in place of this one. */
  readonly isReusable: boolean;
  /** Puts the inputs and the empty dir outputs in a folder, where `layout.ts` says. Only a job in a runtime has mounts. */
  stage(folder: string): Promise<readonly Mount[]>;
  /** To be called after `stage` by an executor whose jobs outlive this process. Saves what an adopting run will need. */
  saveForAdoption?(folder: string): void;
  /** To be called when the script starts, with the folder that holds its logs. */
  started(folder: string, at?: number): void;
  /** To be called when the job has been interrupted, just before its folder is removed. It never rejects. */
  interrupted?(folder: string): Promise<void>;
}

/** A job that has ended, whose outputs are still in its folder. */
export interface Ended {
  /** Holds the outputs and logs, where `layout.ts` says. No process of the job's is left to write there. */
  readonly folder: string;
  /** Undefined if the script succeeded. */
  readonly failure: TaskFailure | undefined;
  readonly measures: Measures;
  /** The script ran in a container or the sandbox, so a link that it left would lead elsewhere on this machine. */
  readonly isIsolated: boolean;
  /** The job may have run on another machine. */
  readonly isRemote: boolean;
  /** An earlier run started the job. */
  readonly isAdopted: boolean;
  /** Removes the folder, once its content has been taken. */
  discard(): Promise<void>;
}

/** Runs scripts somewhere. The engine does the caching, admission and retries. */
export interface Executor {
  /** How many jobs may be under way at once. Set only if jobs do not use this machine's cpu and memory. */
  readonly queueLimit?: number;
  /** Where an exec with this image runs. Resolved once a run; rejects with an `InputError` if it cannot run. */
  place(image: string | undefined): Promise<Place>;
  /** When `interrupt` fires, the job's processes are ended and the promise rejects with `Cancelled`. */
  run(job: Job, interrupt: AbortSignal): Promise<Ended>;
  close(): Promise<void>;
}

export interface LocalExecutor extends Pick<Executor, "run" | "close"> {
  /** Stages the job, and gives the user an interactive shell in its place. Resolves to the shell's exit status. */
  shell(job: Job): Promise<number>;
}

/** The run's options, as schedulers and runtimes get them. `ExecutorOptions` in `registry.ts` narrows `executor`. */
export type BackendOptions = RunOptionValues;

/** What an executor gets from the store that it works for. */
export interface Workspace {
  /** The store's folder. */
  readonly root: string;
  /** A folder of this process's own, made on first use. It is cleared when the process ends, however it ends. */
  scratch(): string;
  /** A folder, not made yet, whose content outlives the process: for jobs that a later run can adopt. */
  readonly jobs: string;
  warn(message: string): void;
}
