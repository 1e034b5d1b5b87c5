import { type Commits, insertion } from "./commits.ts";
import type { Database } from "./database.ts";

const CREATE = "CREATE TABLE IF NOT EXISTS copying_scripts (id TEXT PRIMARY KEY) WITHOUT ROWID";
const ADD = insertion("INSERT OR IGNORE", "copying_scripts", ["id"]);

/**
 * The scripts that were found to need private copies of their inputs.
 * The table is made when it is first needed, so a store that lacks it is still format 1.
 */
export class CopyingScripts {
  readonly #added = new Set<string>();
  #hasTable = false;

  constructor(
    private readonly index: Database,
    private readonly commits: Commits,
  ) {}

  has(id: string): boolean {
    if (this.#added.has(id)) return true;
    return this.#exists() && this.index.rows("SELECT 1 FROM copying_scripts WHERE id = ?", id).length > 0;
  }

  add(id: string): void {
    if (!this.#exists()) this.index.transaction(() => this.index.exec(CREATE));
    this.#added.add(id);
    this.commits.add(ADD, [id]);
  }

  #exists(): boolean {
    this.#hasTable ||= this.index.rows("SELECT 1 FROM sqlite_schema WHERE name = 'copying_scripts'").length > 0;
    return this.#hasTable;
  }
}
