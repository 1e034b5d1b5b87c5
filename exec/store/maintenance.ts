import type { Database } from "./database.ts";
import { damagedIndex, isStoreFull } from "./faults.ts";

/** Rewriting the whole index is worth it only if at least this share of its pages is free. */
const MIN_FREE_SHARE = 0.1;

/** What `gc` and `verify` do to the index as a whole. */
export class Maintenance {
  constructor(
    private readonly index: Database,
    private readonly root: string,
  ) {}

  /** Makes all changes of `work` or none. No other process can commit meanwhile. */
  atomically(work: () => void): void {
    this.index.transaction(work);
  }

  /** Gives free pages back to the file system. It locks the index until it is done, so it is not for a store with a live run. */
  shrink(): void {
    const { index } = this;
    try {
      if (index.pragma("freelist_count") >= MIN_FREE_SHARE * index.pragma("page_count")) index.vacuum();
    } catch (error) {
      // Shrinking needs room for a second copy of the index. Without that, later runs fill the free pages.
      if (!isStoreFull(error)) throw error;
    }
  }

  /** Throws if SQLite finds the index damaged. */
  checkIntegrity(): void {
    const verdict = this.index.cell<string>("PRAGMA integrity_check(1)") ?? "no answer";
    if (verdict !== "ok") throw damagedIndex(this.root, verdict.replace(/\s+/g, " "));
  }
}
