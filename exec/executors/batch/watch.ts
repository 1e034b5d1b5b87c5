/** Follows one submitted job to its end. */
import { statSync } from "node:fs";
import { Cancelled, type TaskFailure } from "../../failure.ts";
import { failureOf } from "../bash.ts";
import type { Job } from "../executor.ts";
import { readNote } from "../runtimes/runtime.ts";
import { NOTES } from "./batch-script.ts";
import type { Queue } from "./queue.ts";

export interface Submitted {
  readonly id: string;
  /** The start of the job's name, which tells it from a later job with the same id. */
  readonly name: string;
  readonly folder: string;
}

export interface Watched {
  readonly failure: TaskFailure | undefined;
  /** It was over by the first time that it was looked at. */
  readonly wasOver: boolean;
}

const ENDED = /^(COMPLETED|FAILED|CANCELLED|TIMEOUT|DEADLINE|OUT_OF_MEMORY|NODE_FAIL|BOOT_FAIL|PREEMPTED|FORGOTTEN)$/;
/** On NFS, what a node wrote can take this long to be seen. */
const LATE_FILES_MS = 60_000;
const ABSENCES_BEFORE_ASKING = 4;

export async function watch(queue: Queue, job: Job, submitted: Submitted, interrupt: AbortSignal): Promise<Watched> {
  const { id, name, folder } = submitted;
  let [absences, hasStarted, wasOver] = [0, false, true];
  let endedAt: number | undefined;
  for (;;) {
    const listing = await untilInterrupted(queue.next(), interrupt);
    const startedAt = hasStarted ? undefined : startTimeIn(folder);
    if (startedAt !== undefined) job.started(folder, Math.min(Math.round(startedAt), Date.now()));
    hasStarted ||= startedAt !== undefined;

    const listed = listing?.get(id);
    let state = listed?.name.startsWith(name) ? listed.state : undefined;
    const readStatus = (): string | undefined => readNote(`${folder}/${NOTES.status}`);
    // Slurm can leave a running job out of a listing, so absence alone is no failure.
    if (listing && !state && readStatus() !== undefined) state = "FORGOTTEN";
    else if (listing && !state && ++absences % ABSENCES_BEFORE_ASKING === 0) state = await queue.stateOf(id, name);
    if (state === undefined) continue;
    if (!ENDED.test(state)) {
      wasOver = false;
      continue;
    }
    // The time is taken first, so that a suspension of this process cannot make an old look at the folder the last one.
    const now = performance.now();
    const status = readStatus();
    endedAt ??= now;
    // A job that started, and ended of its own accord, has left a status.
    const mayBeLate = state === "COMPLETED" || (state === "FORGOTTEN" && !wasOver);
    if (status === undefined && mayBeLate && now - endedAt < LATE_FILES_MS) continue;
    return { failure: failureIn(state, status, job, submitted), wasOver };
  }
}

function startTimeIn(folder: string): number | undefined {
  try {
    return statSync(`${folder}/${NOTES.started}`).mtimeMs;
  } catch {
    // The job has not started, or its script has locked the folder.
    return undefined;
  }
}

/** The state counts for more than the status: a script may exit with 0 as it is being stopped. */
function failureIn(
  state: string,
  status: string | undefined,
  job: Job,
  { id, folder }: Submitted,
): TaskFailure | undefined {
  const log = readNote(`${folder}/${NOTES.log}`) ?? "";
  if (state === "OUT_OF_MEMORY" || /exceeded .*memory limit|oom.kill/i.test(log)) {
    const granted = Number(/memory limit \(\d+ > (\d+)\)/.exec(log)?.[1] ?? 0);
    return { kind: "out-of-memory", limit: job.settings.resources.mem || granted };
  }
  if (state === "TIMEOUT" || state === "DEADLINE" || readNote(`${folder}/${NOTES.timedOut}`) !== undefined) {
    return job.settings.timeoutSeconds
      ? { kind: "timeout", seconds: job.settings.timeoutSeconds }
      : { kind: "refused", problem: `its Slurm job ${id} reached the partition's time limit; give the exec a timeout` };
  }
  if (state === "CANCELLED") return { kind: "cancelled", problem: `its Slurm job ${id} was ended from outside` };
  if (/^(NODE_FAIL|BOOT_FAIL|PREEMPTED)$/.test(state))
    return { kind: "lost", problem: `its Slurm job ${id} ended with ${state}` };
  if (status !== undefined) return failureOf(Number(status), readNote(`${folder}/${NOTES.report}`) ?? "");
  const hint =
    readNote(`${folder}/${NOTES.started}`) === undefined
      ? "; the store must be on a file system that the nodes share"
      : "";
  return {
    kind: "lost",
    problem: `its Slurm job ${id} ${state === "FORGOTTEN" ? "is gone" : `ended with ${state}`} and left no status${hint}`,
  };
}

function untilInterrupted<T>(waiting: Promise<T>, interrupt: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const halt = (): void => reject(new Cancelled());
    if (interrupt.aborted) halt();
    interrupt.addEventListener("abort", halt, { once: true });
    void waiting.then(resolve, reject).finally(() => interrupt.removeEventListener("abort", halt));
  });
}
