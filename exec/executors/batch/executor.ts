import { basename } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pLimit from "p-limit";
import { Cancelled, type TaskFailure } from "../../failure.ts";
import type { Place } from "../../task.ts";
import type { Ended, Executor, Job, Workspace } from "../executor.ts";
import { measuresOfJob } from "../measuring/notes.ts";
import { requireProgram } from "../programs.ts";
import type { ExecutorOptions } from "../registry.ts";
import { InstalledRuntimes } from "../runtimes/installed.ts";
import type { Runtime, RuntimeSelector } from "../runtimes/runtime.ts";
import { uniqueName } from "../token.ts";
import { adoptFrom, discardJobFolder, JOB_FILES, preventAdoption } from "./job-folder.ts";
import { prepareJob } from "./job-script.ts";
import { Queue } from "./queue.ts";
import type { BatchScheduler, Rejection, Submission, Submitted } from "./scheduler.ts";
import { type Cluster, JobWatcher, type Watched } from "./watch.ts";

const DEFAULT_QUEUE_LIMIT = 100;
const MAX_SUBMISSIONS_AT_ONCE = 4;
const MAX_SUBMISSION_TRIES = 6;

/** Runs each task as a job of a batch scheduler, in any runtime. The store must be on a file system that nodes share. */
export class BatchExecutor implements Executor {
  readonly queueLimit: number;
  readonly #cluster: Cluster;
  readonly #runtimes: RuntimeSelector;
  /** Covers both staging a job's inputs and submitting it. */
  readonly #limitSubmissions = pLimit(MAX_SUBMISSIONS_AT_ONCE);

  constructor(
    private readonly scheduler: BatchScheduler,
    title: string,
    private readonly options: ExecutorOptions,
    private readonly workspace: Workspace,
  ) {
    this.queueLimit = scheduler.maxQueued ?? DEFAULT_QUEUE_LIMIT;
    this.#cluster = { scheduler, title, queue: new Queue(scheduler, workspace.warn) };
    this.#runtimes = scheduler.runtimes ?? new InstalledRuntimes(options, workspace);
  }

  async place(image: string | undefined): Promise<Place> {
    for (const program of Object.values(this.scheduler.programs))
      requireProgram(program, `--executor ${this.options.executor} needs it`);
    return this.#runtimes.place(image);
  }

  async run(job: Job, interrupt: AbortSignal): Promise<Ended> {
    const runtime = await this.#runtimes.runtimeFor(job.place);
    const endedIn = (folder: string, failure: TaskFailure | undefined, isAdopted: boolean): Ended => ({
      folder,
      failure,
      measures: measuresOfJob(folder, runtime !== undefined),
      isIsolated: runtime !== undefined,
      isRemote: true,
      isAdopted,
      discard: () => discardJobFolder(folder),
    });

    const taskFolder = `${this.workspace.jobs}/${job.isReusable ? job.key : uniqueName()}`;
    const adopted = await adoptFrom(taskFolder, this.scheduler);
    if (adopted) {
      const { failure, wasSeenActive } = await this.#follow(job, runtime, adopted, interrupt);
      if (!failure || wasSeenActive) return endedIn(adopted.folder, failure, true);
      // The job failed before this run began, so the task is tried again, like any failure of an earlier run.
      await discardJobFolder(adopted.folder);
    }

    const folder = `${taskFolder}/${uniqueName()}`;
    try {
      const submitted = await this.#limitSubmissions(async () => {
        if (interrupt.aborted) throw new Cancelled();
        await prepareJob({ job, runtime, folder, passEnv: this.options.passEnv });
        return this.#submitWithRetries(job, folder, interrupt);
      });
      if ("complaint" in submitted) return endedIn(folder, { kind: "refused", problem: submitted.complaint }, false);
      const { failure } = await this.#follow(job, runtime, submitted, interrupt);
      return endedIn(folder, failure, false);
    } catch (error) {
      await discardJobFolder(folder).catch(() => {});
      throw error;
    }
  }

  async close(): Promise<void> {
    this.#cluster.queue.close();
  }

  async #submitWithRetries(job: Job, folder: string, interrupt: AbortSignal): Promise<Submitted | Rejection> {
    const name = basename(folder);
    const submission: Submission = {
      job,
      name,
      folder,
      script: `${folder}/${JOB_FILES.script}`,
      log: `${folder}/${JOB_FILES.log}`,
      receipt: `${folder}/${JOB_FILES.receipt}`,
    };
    for (let tries = 1; ; tries++) {
      if (interrupt.aborted) throw new Cancelled();
      const outcome = await this.scheduler.submit(submission);
      if ("id" in outcome) return { id: outcome.id, name, folder };
      if (!outcome.isTemporary || tries === MAX_SUBMISSION_TRIES) return outcome;
      await sleep(1000 * 2 ** tries, undefined, { signal: interrupt }).catch(() => {});
    }
  }

  /** Waits for the job's end. If the wait is interrupted, the job is cancelled. */
  async #follow(
    job: Job,
    runtime: Runtime | undefined,
    submitted: Submitted,
    interrupt: AbortSignal,
  ): Promise<Watched> {
    const { id, folder } = submitted;
    try {
      const watched = await new JobWatcher(this.#cluster, job, submitted).untilEnded(interrupt);
      const { failure } = watched;
      // The runtime explains how its own command ended, and has nothing to add where the scheduler ended the job.
      const endedByItself = failure === undefined || failure.kind === "exit" || failure.kind === "signal";
      return runtime && endedByItself ? { ...watched, failure: runtime.failure(job, folder, failure) } : watched;
    } catch (error) {
      await this.#cluster.queue.cancel(id);
      if (error instanceof Cancelled) await job.interrupted?.(folder);
      throw error;
    } finally {
      // The outputs are about to be moved out, and a later run must not find the folder without them.
      preventAdoption(folder);
    }
  }
}
