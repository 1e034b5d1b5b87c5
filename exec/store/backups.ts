import type { ContentHash } from "../../values/file.ts";
import { type Commits, insertion } from "./commits.ts";
import { type Database, LIST } from "./database.ts";
import { OptionalTable } from "./optional-table.ts";

const SAVE = insertion("REPLACE", "backups", ["hash", "replaced_at"]);

/** The objects that hold files of the user's which a write has replaced. They may be the only copies, so `gc` spares them. */
export class Backups {
  readonly #table: OptionalTable;

  constructor(
    private readonly index: Database,
    private readonly commits: Commits,
  ) {
    this.#table = new OptionalTable(index, "backups", "hash TEXT PRIMARY KEY, replaced_at INTEGER NOT NULL");
  }

  add(hash: ContentHash): void {
    this.#table.create();
    this.commits.add(SAVE, [hash, Date.now()]);
  }

  all(): [hash: ContentHash, replacedAt: number][] {
    return this.#table.rows("SELECT hash, replaced_at FROM backups");
  }

  forget(hashes: readonly ContentHash[]): void {
    if (hashes.length > 0) this.index.run(`DELETE FROM backups WHERE hash IN ${LIST}`, JSON.stringify(hashes));
  }
}
