import { statSync } from "node:fs";
import { Database, type DatabaseOptions } from "./database.ts";

/** The size at which SQLite itself would checkpoint: 1,000 pages. */
const MAX_WAL_BYTES = 4 * 2 ** 20;

/**
 * A database in WAL mode that is checkpointed only while nobody can write to it.
 *
 * Before SQLite 3.51.3, a checkpoint that overlaps another process's write can corrupt the database: see "The WAL-Reset
 * Bug" in sqlite.org/wal.html. An automatic checkpoint runs after the write lock is released, and one of mode FULL goes
 * on without that lock if it is busy. So one connection holds the write lock here while a second one checkpoints.
 * The only other checkpoint is that of the last connection to close, for which SQLite locks the whole file.
 * @package
 */
export class WalDatabase extends Database {
  constructor(
    private readonly path: string,
    private readonly options: DatabaseOptions,
  ) {
    super(path, options);
    // The first write after a checkpoint cuts the log back to the limit, so a longer log is one that needs a checkpoint.
    this.exec(`PRAGMA wal_autocheckpoint = 0; PRAGMA journal_size_limit = ${MAX_WAL_BYTES}`);
  }

  override transaction<T>(work: () => T): T {
    // Before the work and not after it, so that a failure here is never taken for that of a commit.
    const walBytes = statSync(`${this.path}-wal`, { throwIfNoEntry: false })?.size ?? 0;
    if (walBytes > MAX_WAL_BYTES) this.#checkpoint();
    return super.transaction(work);
  }

  override vacuum(): void {
    super.vacuum();
    // The file shrinks only at a checkpoint, and the log only at the write after that.
    this.#checkpoint();
    this.exec(`PRAGMA user_version = ${this.pragma("user_version")}`);
  }

  #checkpoint(): void {
    const second = new Database(this.path, this.options);
    try {
      super.transaction(() => second.exec("PRAGMA wal_checkpoint(PASSIVE)"));
    } finally {
      second.close();
    }
  }
}
