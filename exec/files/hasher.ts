import { createRequire } from "node:module";
import { availableParallelism } from "node:os";
import type { Worker } from "node:worker_threads";
import pLimit from "p-limit";
import { metered } from "../activity.ts";
import type { Emit } from "../events.ts";
import { Cancelled } from "../failure.ts";
import type { Blob } from "../store/result.ts";
import { makePass, type Pass } from "./hash.ts";
import type { WorkerReport } from "./hash-worker.ts";

/** Below this, a pass takes a millisecond or two: less than handing it to a thread. */
export const LARGE_BYTES = 2 * 2 ** 20;
const MAX_THREADS = 8;

/** Hashes and copies files, the large ones in threads so that they neither stall the run nor wait for each other. */
export class Hasher {
  readonly #limit = pLimit(Math.min(MAX_THREADS, Math.max(2, availableParallelism())));
  readonly #idle: Worker[] = [];

  constructor(private readonly emit: Emit) {}

  /** `size` only chooses the thread and scales the progress. Once `stop` fires, a long pass rejects with `Cancelled`. */
  pass(pass: Pass, size: number, stop?: AbortSignal): Blob | Promise<Blob> {
    const progress = (count: number): void =>
      this.emit({ kind: "bytes", verb: pass.copy ? "copied" : "hashed", count });
    if (size < LARGE_BYTES) return makePass(pass, progress);
    const label = pass.label ?? { verb: pass.copy ? "copying" : "hashing", subject: pass.from };
    return this.#limit(() =>
      metered(this.emit, { ...label, bytes: size }, (advance) => {
        const report = (count: number): void => {
          progress(count);
          advance(count);
        };
        return this.#inThread(pass, report, stop);
      }),
    );
  }

  close(): void {
    for (const worker of this.#idle.splice(0)) void worker.terminate();
  }

  async #inThread(pass: Pass, progress: (bytes: number) => void, stop: AbortSignal | undefined): Promise<Blob> {
    if (stop?.aborted) throw new Cancelled();
    const worker = this.#idle.pop() ?? startWorker();
    const terminate = (): void => void worker.terminate();
    stop?.addEventListener("abort", terminate);
    worker.ref();
    try {
      const report = await new Promise<Exclude<WorkerReport, { kind: "progress" }>>((resolve, reject) => {
        worker.on("error", reject).on("exit", () => reject(new Cancelled()));
        worker.on("message", (it: WorkerReport) => (it.kind === "progress" ? progress(it.bytes) : resolve(it)));
        worker.postMessage(pass);
      });
      if (!stop?.aborted) this.#idle.push(worker);
      if (report.kind === "failed") throw Object.assign(new Error(report.message), report.fields);
      return report.blob;
    } finally {
      stop?.removeEventListener("abort", terminate);
      for (const event of ["error", "exit", "message"]) worker.removeAllListeners(event);
      worker.unref();
    }
  }
}

function startWorker(): Worker {
  const { Worker } = process.getBuiltinModule("node:worker_threads");
  // By default V8 reserves hundreds of megabytes for each thread's code, and aborts if a login node's `ulimit` forbids that.
  const resourceLimits = { codeRangeSizeMb: 16 };
  return new Worker(createRequire(import.meta.url).resolve("#hash-worker"), { execArgv: [], resourceLimits });
}
