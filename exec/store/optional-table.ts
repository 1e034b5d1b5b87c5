import type { Database, SqlValue } from "./database.ts";

/**
 * A table that is made when it is first written to, so a store that lacks it is still format 1.
 * @package
 */
export class OptionalTable {
  #exists = false;

  constructor(
    private readonly index: Database,
    private readonly name: string,
    private readonly columns: string,
  ) {}

  /** To be called before a row is added. */
  create(): void {
    if (this.exists()) return;
    const sql = `CREATE TABLE IF NOT EXISTS ${this.name} (${this.columns}) WITHOUT ROWID`;
    this.index.transaction(() => this.index.exec(sql));
  }

  exists(): boolean {
    this.#exists ||= this.index.rows("SELECT 1 FROM sqlite_schema WHERE name = ?", this.name).length > 0;
    return this.#exists;
  }

  rows<Row extends SqlValue[]>(sql: string, ...parameters: SqlValue[]): Row[] {
    return this.exists() ? this.index.rows<Row>(sql, ...parameters) : [];
  }
}
