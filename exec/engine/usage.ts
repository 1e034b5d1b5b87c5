import type { Ended, Job } from "../executors/executor.ts";
import { roundSeconds, type Usage } from "../usage.ts";

/** Adds what the engine knows of one attempt to what its executor measured. */
export class UsageMeter {
  /** The job to run, which times its own staging. */
  readonly job: Job;
  /** Stays undefined if a job that an earlier run staged is adopted. */
  #stagingSeconds: number | undefined;

  constructor(job: Job) {
    const stage: Job["stage"] = (folder) => {
      const startedAt = performance.now();
      return job.stage(folder).finally(() => {
        this.#stagingSeconds = roundSeconds((performance.now() - startedAt) / 1000);
      });
    };
    this.job = { ...job, stage };
  }

  usageOf({ measures, failure }: Ended): Usage {
    // A task that was killed for its memory has reached the limit, even if no sample saw it there.
    const limit = failure?.kind === "out-of-memory" ? failure.limit : 0;
    return {
      wallSeconds: measures.wallSeconds,
      cpuSeconds: measures.cpuSeconds,
      peakMemoryBytes: Math.max(measures.peakMemoryBytes ?? 0, limit) || undefined,
      stagingSeconds: this.#stagingSeconds,
      reservedCpu: this.job.settings.cpu,
      reservedMemoryBytes: this.job.settings.mem,
    };
  }
}
