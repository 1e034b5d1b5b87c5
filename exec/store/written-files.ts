import type { ContentHash } from "../../values/file.ts";
import { type Commits, insertion } from "./commits.ts";
import { type Database, LIST } from "./database.ts";

const CREATE = "CREATE TABLE IF NOT EXISTS written_files (path TEXT PRIMARY KEY, hash TEXT NOT NULL) WITHOUT ROWID";
const SAVE = insertion("REPLACE", "written_files", ["path", "hash"]);

/**
 * What `-o`, `export` and `Copy` last wrote to each path, which tells an earlier result from a file of the user's.
 * The table is made when it is first needed, so a store that lacks it is still format 1.
 */
export class WrittenFiles {
  #hasTable = false;

  constructor(
    private readonly index: Database,
    private readonly commits: Commits,
    private readonly isWritable: boolean,
  ) {}

  hashAt(path: string): ContentHash | undefined {
    if (!this.#exists()) return undefined;
    return this.index.cell<ContentHash>("SELECT hash FROM written_files WHERE path = ?", path);
  }

  save(path: string, hash: ContentHash): void {
    if (!this.isWritable) return;
    if (!this.#exists()) this.index.transaction(() => this.index.exec(CREATE));
    this.commits.add(SAVE, [path, hash]);
  }

  paths(): string[] {
    return this.#exists() ? this.index.column<string>("SELECT path FROM written_files") : [];
  }

  forget(paths: readonly string[]): void {
    if (paths.length > 0) this.index.run(`DELETE FROM written_files WHERE path IN ${LIST}`, JSON.stringify(paths));
  }

  #exists(): boolean {
    this.#hasTable ||= this.index.rows("SELECT 1 FROM sqlite_schema WHERE name = 'written_files'").length > 0;
    return this.#hasTable;
  }
}
