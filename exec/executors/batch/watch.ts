import { Cancelled, type TaskFailure } from "../../failure.ts";
import type { Job } from "../executor.ts";
import { decodeStatus } from "../exit-status.ts";
import { readJobFile, startTimeIn } from "./job-folder.ts";
import type { Listing, Queue } from "./queue.ts";
import { type BatchScheduler, FORGOTTEN, type JobPhase, type Submitted } from "./scheduler.ts";

export interface Cluster {
  readonly scheduler: BatchScheduler;
  /** The scheduler's name in messages. */
  readonly title: string;
  readonly queue: Queue;
}

export interface Watched {
  /** How the job's command ended. For a task in a container, that is the runtime's client. */
  readonly failure: TaskFailure | undefined;
  /** False if the job had already ended when it was first looked at. */
  readonly wasSeenActive: boolean;
}

/** On NFS, what a node wrote can take this long to be seen. */
const LATE_FILES_MS = 60_000;
const ABSENCES_PER_LOOKUP = 4;

/** Follows one submitted job to its end. */
export class JobWatcher {
  #hasStarted = false;
  #absences = 0;

  constructor(
    private readonly cluster: Cluster,
    private readonly job: Job,
    private readonly submitted: Submitted,
  ) {}

  /** Rejects with `Cancelled` once `interrupt` fires, and leaves the job in the queue. */
  async untilEnded(interrupt: AbortSignal): Promise<Watched> {
    const { scheduler, queue } = this.cluster;
    let wasSeenActive = false;
    let endedAt: number | undefined;
    for (;;) {
      const listing = await unlessInterrupted(queue.nextListing(), interrupt);
      this.#reportStart();
      const state = listing && (await this.#stateIn(listing));
      if (state === undefined) continue;
      const phase = state === FORGOTTEN ? undefined : scheduler.classify(state);
      if (phase === "active") {
        wasSeenActive = true;
        continue;
      }
      // The clock is read before the folder. Otherwise, a suspension of this process between the two could make an old
      // look at the folder count as the last one.
      const now = performance.now();
      const status = readJobFile(this.submitted.folder, "status");
      endedAt ??= now;
      // A job that ended of its own accord has written a status, though this machine may not see it yet.
      const expectsStatus = phase === "completed" || (state === FORGOTTEN && wasSeenActive);
      if (status === undefined && expectsStatus && now - endedAt < LATE_FILES_MS) continue;
      return { failure: this.#failure(state, phase, status), wasSeenActive };
    }
  }

  #reportStart(): void {
    if (this.#hasStarted) return;
    const { folder } = this.submitted;
    const startedAt = startTimeIn(folder);
    if (startedAt === undefined) return;
    this.#hasStarted = true;
    // The node's clock may be ahead of this machine's.
    this.job.started(folder, Math.min(Math.round(startedAt), Date.now()));
  }

  /** Undefined if it is not known yet. A scheduler can leave a running job out of a listing, so absence proves nothing. */
  async #stateIn(listing: Listing): Promise<string | undefined> {
    const { id, name, folder } = this.submitted;
    const listed = listing.get(id);
    if (listed?.name.startsWith(name)) return listed.state;
    if (readJobFile(folder, "status") !== undefined) return FORGOTTEN;
    return ++this.#absences % ABSENCES_PER_LOOKUP === 0 ? this.cluster.scheduler.lookUp(this.submitted) : undefined;
  }

  /** The scheduler's verdict comes before the status, because a script may exit with 0 as it is being stopped. */
  #failure(state: string, phase: JobPhase | undefined, status: string | undefined): TaskFailure | undefined {
    const { scheduler, title } = this.cluster;
    const { id, folder } = this.submitted;
    const { settings } = this.job;
    const itsJob = `its ${title} job ${id}`;

    const log = readJobFile(folder, "log");
    const memoryKill = log === undefined ? undefined : scheduler.findMemoryKill?.(log);
    if (phase === "out-of-memory" || memoryKill)
      return { kind: "out-of-memory", limit: settings.mem || (memoryKill?.limit ?? 0) };
    if (phase === "timeout" || readJobFile(folder, "timedOut") !== undefined) {
      if (settings.timeout) return { kind: "timeout", seconds: settings.timeout };
      const problem = `${itsJob} reached the ${scheduler.queueNoun}'s time limit; give the exec a timeout`;
      return { kind: "refused", problem };
    }
    if (phase === "cancelled") return { kind: "cancelled", problem: `${itsJob} was ended from outside` };
    if (phase === "lost") return { kind: "lost", problem: `${itsJob} ended with ${state}` };
    if (status !== undefined) return decodeStatus(Number(status), readJobFile(folder, "report"));

    const ending = state === FORGOTTEN ? "is gone" : `ended with ${state}`;
    const hasStarted = readJobFile(folder, "started") !== undefined;
    const hint = hasStarted ? "" : "; the store must be on a file system that the nodes share";
    return { kind: "lost", problem: `${itsJob} ${ending} and left no status${hint}` };
  }
}

function unlessInterrupted<T>(waiting: Promise<T>, interrupt: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = (): void => reject(new Cancelled());
    if (interrupt.aborted) cancel();
    interrupt.addEventListener("abort", cancel, { once: true });
    void waiting.then(resolve, reject).finally(() => interrupt.removeEventListener("abort", cancel));
  });
}
