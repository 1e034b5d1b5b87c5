import type { Database, SqlValue } from "./database.ts";

/** A killed run loses about this much finished work. */
const INTERVAL_MS = 150;
const ROWS_PER_CALL = 5000;

type RowSource = () => "done" | "more";
type Batch = Map<string, (readonly SqlValue[])[]>;

/**
 * Gathers writes to the index, and commits them together once the objects that they name are durable.
 * @package
 */
export class Commits {
  /** Told when a commit in the background fails. Its rows are kept for the next try. */
  onFailure: (error: unknown) => void = () => {};
  #batch: Batch = new Map();
  #unwritten: Batch[] = [];
  #sources = new Set<RowSource>();
  #onCommitted: (() => void)[] = [];
  #timer: NodeJS.Timeout | undefined;
  #latest: Promise<void> = Promise.resolve();

  /** With no index to write to, rows are dropped. */
  constructor(
    private readonly index: Database | undefined,
    private readonly syncObjects: () => Promise<void>,
  ) {}

  /** `sql` reads its rows from `json_each(?)`. Rows of different statements may be written in any order. */
  add(sql: string, row: readonly SqlValue[]): void {
    if (!this.index) return;
    const rows = this.#batch.get(sql);
    if (rows) rows.push(row);
    else this.#batch.set(sql, [row]);
    this.#schedule();
  }

  /** Calls `addRows` just before each commit, until it says that it is done. */
  beforeNext(addRows: RowSource): void {
    this.#sources.add(addRows);
    this.#schedule();
  }

  /** Calls back once the rows that were added so far are in the index. */
  whenCommitted(callback: () => void): void {
    this.#onCommitted.push(callback);
  }

  /** Commits all that was added so far. */
  flush(): Promise<void> {
    const commit = (): Promise<void> => this.#commit();
    this.#latest = this.#latest.then(commit, commit);
    return this.#latest;
  }

  #schedule(): void {
    this.#timer ??= setTimeout(() => this.flush().catch((error) => this.onFailure(error)), INTERVAL_MS);
  }

  async #commit(): Promise<void> {
    for (const addRows of this.#sources) if (addRows() === "done") this.#sources.delete(addRows);
    clearTimeout(this.#timer);
    this.#timer = undefined;
    if (this.#sources.size > 0) this.#schedule();
    if (this.#batch.size > 0) this.#unwritten.push(this.#batch);
    this.#batch = new Map();
    const { index } = this;
    if (!index || this.#unwritten.length === 0) return;

    const covered = this.#onCommitted.length;
    await this.syncObjects();
    index.transaction(() => {
      for (const [sql, rows] of this.#unwritten.flatMap((batch) => [...batch])) {
        for (let at = 0; at < rows.length; at += ROWS_PER_CALL) {
          index.run(sql, JSON.stringify(rows.slice(at, at + ROWS_PER_CALL)));
        }
      }
    });
    this.#unwritten = [];
    for (const callback of this.#onCommitted.splice(0, covered)) callback();
  }
}

/**
 * The statement with which `Commits` writes whole rows of a table.
 * @package
 */
export function insertion(verb: "REPLACE" | "INSERT OR IGNORE", table: string, columns: readonly string[]): string {
  const values = columns.map((_, index) => `value->>${index}`);
  return `${verb} INTO ${table} (${columns.join(", ")}) SELECT ${values.join(", ")} FROM json_each(?)`;
}
