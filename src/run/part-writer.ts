/** Writes the finished parts of results to `-o` while the rest is still being computed. */
import type { Session } from "../../exec/session.ts";
import type { Type } from "../../types/type.ts";
import { dirFrom } from "../../values/dir.ts";
import { ValueError } from "../../values/error.ts";
import { jobsDone } from "../eval/queue.ts";
import type { Lazy } from "../eval/site.ts";
import { finishedParts } from "./finished-parts.ts";

/** A run that ends sooner writes its result in one piece. */
const MIN_INTERVAL_MS = 500;
/** Looking at a large result takes at most one part in this many of the run's time. */
const TIME_SHARE = 20;

/** The result of the run, or of one row. */
export class PartWriter {
  readonly #offered = new Set<string>();
  readonly #writes: Promise<unknown>[] = [];
  /** The parts that were not finished at the last look. */
  missing: readonly string[] = [""];

  constructor(
    private readonly session: Session,
    private readonly result: { readonly value: Lazy; readonly type: Type; readonly loneName: string },
    private readonly row: string | undefined,
  ) {}

  /** Starts to write the parts that have finished since the last call. */
  writeFinished(): void {
    const { value, type, loneName } = this.result;
    try {
      const { files, missing } = finishedParts(value, type, loneName);
      const all = dirFrom(files);
      if (all.length < files.length) return;
      this.missing = missing.toSorted();
      const fresh = files.filter(([path]) => !this.#offered.has(path));
      if (fresh.length === 0) return;
      for (const [path] of fresh) this.#offered.add(path);
      // What stops this write, such as a full store, stops the run too, which reports it.
      this.#writes.push(
        this.session.writeOut({ files: dirFrom(fresh), folders: [] }, this.row, "part").catch(() => {}),
      );
    } catch (error) {
      // The result cannot be laid out as files, which the run reports once it is complete.
      if (!(error instanceof ValueError)) throw error;
    }
  }

  async settle(): Promise<void> {
    await Promise.all(this.#writes);
  }
}

/** Looks for finished parts now and then, as long as the evaluation moves on. One timer serves all the rows of a batch. */
export class PartWatch {
  readonly writers = new Set<PartWriter>();
  #jobsSeen = -1;
  #timer = setTimeout(() => this.#look(), MIN_INTERVAL_MS).unref();

  close(): void {
    clearTimeout(this.#timer);
  }

  #look(): void {
    const startedAt = performance.now();
    if (this.#jobsSeen !== jobsDone()) for (const writer of this.writers) writer.writeFinished();
    this.#jobsSeen = jobsDone();
    const interval = Math.max(MIN_INTERVAL_MS, TIME_SHARE * (performance.now() - startedAt));
    this.#timer = setTimeout(() => this.#look(), interval).unref();
  }
}
