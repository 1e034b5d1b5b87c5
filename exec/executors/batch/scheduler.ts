/**
 * What Millrace needs from a batch scheduler such as Slurm: to submit, list and cancel jobs, and to classify their states.
 * The job script, polling, retried submissions and adoption are the same for all, and are `BatchExecutor`'s.
 */
import type { Job } from "../executor.ts";
import type { RuntimeSelector } from "../runtimes/runtime.ts";

export interface Submission {
  readonly job: Job;
  /** The job's name must start with this, which is unique and has only lower-case letters, digits and `-`. */
  readonly name: string;
  readonly folder: string;
  /** The bash script for the job to run. It needs the variables of `clientEnvironment`. */
  readonly script: string;
  /** The file for the scheduler's own messages about the job. */
  readonly log: string;
  /**
   * The file that records the job's id, for a later run that adopts the job. Make it the submitting command's stdout,
   * so that it is written even if this process dies during the submission.
   */
  readonly receipt: string;
}

export interface Submitted {
  readonly id: string;
  /** The start of the job's name, which tells it from a later job with the same id. */
  readonly name: string;
  readonly folder: string;
}

/** A command of the scheduler's failed. */
export interface Complaint {
  readonly complaint: string;
}

export interface Rejection extends Complaint {
  /** The same submission may succeed later, as when the controller is busy or a quota is full. */
  readonly isTemporary: boolean;
}

export interface ListedJob {
  readonly id: string;
  readonly name: string;
  /** In the scheduler's own words, such as `RUNNING`. */
  readonly state: string;
}

/** The state of a job that the scheduler no longer knows. `classify` is never asked about it. */
export const FORGOTTEN = "FORGOTTEN";

/** What a state means. For `completed` and `failed`, the status that the job script left says how the task ended. */
export type JobPhase = "active" | "completed" | "failed" | "out-of-memory" | "timeout" | "cancelled" | "lost";

export interface BatchScheduler {
  /** The program behind each operation. They must be on the PATH, and warnings name them. */
  readonly programs: { readonly submit: string; readonly list: string; readonly cancel: string };
  /** The scheduler's word for a queue, as in "the partition's time limit". */
  readonly queueNoun: string;
  /** How many jobs may be queued or running at once, if the user has said. */
  readonly maxQueued: number | undefined;
  /** For a scheduler that starts images itself. Otherwise each job runs this machine's container runtime on its node. */
  readonly runtimes?: RuntimeSelector;

  /** Submits once, and gives the job's id. The scheduler must never rerun the job by itself, since each attempt needs a new folder. */
  submit(submission: Submission): Promise<{ readonly id: string } | Rejection>;
  /** The job's id in what `submit` wrote to the receipt, if it is there. */
  parseReceipt(text: string): string | undefined;
  /** All of this user's jobs, with those that ended lately. Other programs' jobs may be among them. */
  list(): Promise<readonly ListedJob[] | Complaint>;
  /** The state of a job that listings leave out, which may be `FORGOTTEN`. Undefined if the scheduler did not answer. */
  lookUp(job: Submitted): Promise<string | undefined>;
  cancel(ids: readonly string[]): Promise<Complaint | undefined>;
  classify(state: string): JobPhase;
  /** For a scheduler that may report a kill for memory only in the job's log. `limit` is bytes, or 0 if it is not given. */
  findMemoryKill?(log: string): { readonly limit: number } | undefined;
}
