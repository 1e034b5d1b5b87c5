import { setTimeout as sleep } from "node:timers/promises";
import type { BatchScheduler, ListedJob } from "./scheduler.ts";

const MIN_POLL_MS = 250;
const MAX_POLL_MS = 10_000;
const FAILED_POLLS_BEFORE_WARNING = 3;
const CANCEL_DELAY_MS = 10;
const MAX_IDS_PER_CANCEL = 500;

/** By job id. */
export type Listing = ReadonlyMap<string, ListedJob>;

/** Spares the scheduler: all jobs share one poll, and jobs that are cancelled together share one command. */
export class Queue {
  #poll: Promise<Listing | undefined> | undefined;
  #lastListing = "[]";
  #lastChangeAt = performance.now();
  #failedPolls = 0;
  readonly #idsToCancel: string[] = [];
  #cancelling: Promise<void> | undefined;
  readonly #closer = new AbortController();

  constructor(
    private readonly scheduler: BatchScheduler,
    private readonly warn: (message: string) => void,
  ) {}

  /** Undefined if the scheduler did not answer. */
  nextListing(): Promise<Listing | undefined> {
    this.#poll ??= this.#pauseAndList().finally(() => {
      this.#poll = undefined;
    });
    return this.#poll;
  }

  cancel(id: string): Promise<void> {
    this.#idsToCancel.push(id);
    this.#cancelling ??= sleep(CANCEL_DELAY_MS).then(() => {
      this.#cancelling = undefined;
      return this.#cancelAll(this.#idsToCancel.splice(0));
    });
    return this.#cancelling;
  }

  close(): void {
    this.#closer.abort();
  }

  /** The longer nothing has changed, the longer the pause. */
  async #pauseAndList(): Promise<Listing | undefined> {
    const { signal } = this.#closer;
    const pauseMs = Math.min(MAX_POLL_MS, MIN_POLL_MS + (performance.now() - this.#lastChangeAt) / 10);
    await sleep(pauseMs, undefined, { signal }).catch(() => {});
    if (signal.aborted) return undefined;

    const jobs = await this.scheduler.list();
    if ("complaint" in jobs) {
      if (++this.#failedPolls === FAILED_POLLS_BEFORE_WARNING)
        this.warn(`${this.scheduler.programs.list} does not answer (${jobs.complaint}); still waiting for the jobs`);
      return undefined;
    }
    const listing = JSON.stringify(jobs);
    if (listing !== this.#lastListing) this.#lastChangeAt = performance.now();
    this.#lastListing = listing;
    return new Map(jobs.map((job) => [job.id, job]));
  }

  async #cancelAll(ids: readonly string[]): Promise<void> {
    for (let start = 0; start < ids.length; start += MAX_IDS_PER_CANCEL) {
      const failed = await this.scheduler.cancel(ids.slice(start, start + MAX_IDS_PER_CANCEL));
      if (failed) this.warn(`${this.scheduler.programs.cancel} failed, so jobs may still run: ${failed.complaint}`);
    }
  }
}
