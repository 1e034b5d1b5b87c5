/** Writes the finished parts of results to `-o` while the rest is still being computed. */
import type { OutStage, Session } from "../../exec/session.ts";
import type { Type } from "../../types/type.ts";
import { type DirEntry, dirFrom } from "../../values/dir.ts";
import { ValueError } from "../../values/error.ts";
import type { ContentHash } from "../../values/file.ts";
import { jobsDone } from "../eval/queue.ts";
import type { Lazy } from "../eval/site.ts";
import { finishedParts } from "./finished-parts.ts";

/** A run that ends sooner writes its result in one piece. */
const MIN_INTERVAL_MS = 500;
/** Looking at a large result takes at most one part in this many of the run's time. */
const TIME_SHARE = 20;

/** A file that has been handed to the session, which may have put it off. */
interface Offer {
  readonly hash: ContentHash;
  readonly stage: OutStage;
  readonly write: Promise<unknown>;
}

/** Writes the result of the run, or of one row. */
export class PartWriter {
  /** The latest offer for each path. */
  readonly #offers = new Map<string, Offer>();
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
      const { files, provisional, missing } = finishedParts(value, type, loneName);
      // Two parts have one path, which the run reports once the result is complete.
      if (dirFrom(files).length < files.length) return;
      this.missing = missing.toSorted();
      this.#offer(
        files.filter(([path]) => !provisional.has(path)),
        "part",
      );
      this.#offer(
        files.filter(([path]) => provisional.has(path)),
        "provisional",
      );
    } catch (error) {
      // The result cannot be laid out as files, which the run reports once it is complete.
      if (!(error instanceof ValueError)) throw error;
    }
  }

  async settle(): Promise<void> {
    await Promise.all(new Set(Array.from(this.#offers.values(), ({ write }) => write)));
  }

  #offer(files: readonly DirEntry[], stage: OutStage): void {
    const fresh = files.filter(([path, { hash }]) => {
      const earlier = this.#offers.get(path);
      return earlier?.hash !== hash || earlier.stage !== stage;
    });
    if (fresh.length === 0) return;
    // A slow write of a provisional file must not land on top of the file that replaces it.
    const earlierWrites = new Set(fresh.map(([path]) => this.#offers.get(path)?.write));
    const write = Promise.all(earlierWrites)
      .then(() => this.session.writeOut({ files: dirFrom(fresh), folders: [] }, this.row, stage))
      // What stops this write, such as a full store, stops the run too, which reports it.
      .catch(() => {});
    for (const [path, { hash }] of fresh) this.#offers.set(path, { hash, stage, write });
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
