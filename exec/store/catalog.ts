import type { TaskKey } from "../task.ts";
import type { Database } from "./database.ts";

const LIST = "(SELECT value FROM json_each(?))";
const UNDESCRIBED = `
  SELECT json_group_array(wanted.key) FROM json_each(?) AS wanted
  WHERE NOT EXISTS (SELECT 1 FROM tasks WHERE tasks.key = wanted.value)`;
const TASK_NAMES = "SELECT key, program, name, label FROM tasks ORDER BY run_number";
const TREES_OF_TASKS = `
  SELECT DISTINCT node.value FROM tasks, json_tree(description) AS node WHERE node.key = 'dir' AND tasks.key IN ${LIST}`;
const TOOL_HASHES = "SELECT DISTINCT tool.value->>1 FROM tasks, json_each(description, '$.tools') AS tool";
const TEXTS_WITH_HASHES = [
  ["results", "result"],
  ["run_parts", "body"],
  ["trees", "entries"],
  ["urls", "hash"],
] as const;
const ROWS_PER_CALL = 200;
/** To rewrite the whole index is not worth it for less. */
const MIN_FREE_SHARE = 0.1;

export type TaskName = [key: TaskKey, program: string, name: string, label: string];

/** What the index knows beside results, all of which `gc` may forget: runs, descriptions, and hashes of outside files. */
export class Catalog {
  constructor(private readonly index: Database) {}

  /** The positions of those keys that have no description. */
  undescribed(keys: readonly TaskKey[]): Set<number> {
    return new Set(this.index.json<number[]>(UNDESCRIBED, JSON.stringify(keys)));
  }

  /** Every described task, oldest first. */
  taskNames(): TaskName[] {
    return this.index.rows(TASK_NAMES);
  }

  /** The hashes of the dirs that these tasks take. */
  treesOf(keys: readonly TaskKey[]): string[] {
    return this.#column(TREES_OF_TASKS, JSON.stringify(keys));
  }

  toolHashes(): string[] {
    return this.#column(TOOL_HASHES);
  }

  localPaths(): string[] {
    return this.#column("SELECT path FROM local_files");
  }

  /** Those of these hashes that a result or a record names. This reads most of the index. */
  mentioned(hashes: ReadonlySet<string>): Set<string> {
    const found = new Set<string>();
    for (const [table, column] of TEXTS_WITH_HASHES) {
      const sql = `SELECT rowid, ${column} FROM ${table} WHERE rowid > ? ORDER BY rowid LIMIT ${ROWS_PER_CALL}`;
      for (let after: number | undefined = 0; after !== undefined && found.size < hashes.size; ) {
        const rows: [number, string][] = this.index.rows(sql, after);
        for (const [, text] of rows)
          for (const [hash] of text.matchAll(/[0-9a-f]{64}/g)) if (hashes.has(hash)) found.add(hash);
        after = rows.at(-1)?.[0];
      }
    }
    return found;
  }

  forgetRuns(ids: readonly string[]): void {
    this.index.run(`DELETE FROM run_parts WHERE run IN ${LIST}`, JSON.stringify(ids));
    this.index.run(`DELETE FROM runs WHERE id IN ${LIST}`, JSON.stringify(ids));
  }

  /** Also forgets the scripts and lists of packages that no task has any more. */
  forgetTasks(keys: readonly TaskKey[]): void {
    if (keys.length === 0) return;
    this.index.run(`DELETE FROM tasks WHERE key IN ${LIST}`, JSON.stringify(keys));
    this.index.run(
      `DELETE FROM scripts WHERE hash NOT IN (SELECT script FROM tasks UNION SELECT coalesce(description->>'environments', '') FROM tasks)`,
    );
  }

  forgetTreesExcept(hashes: Iterable<string>): void {
    this.index.run(`DELETE FROM trees WHERE hash NOT IN ${LIST}`, JSON.stringify([...hashes]));
  }

  forgetLocalPaths(paths: readonly string[]): void {
    this.index.run(`DELETE FROM local_files WHERE path IN ${LIST}`, JSON.stringify(paths));
  }

  /** Forgets the paths and URLs that hold any other content. */
  forgetLocationsExcept(hashes: Iterable<string>): void {
    const kept = JSON.stringify([...hashes]);
    for (const table of ["local_files", "urls"]) this.index.run(`DELETE FROM ${table} WHERE hash NOT IN ${LIST}`, kept);
  }

  hasMuchFreeSpace(): boolean {
    return this.index.pragma("freelist_count") >= MIN_FREE_SHARE * this.index.pragma("page_count");
  }

  #column(sql: string, ...parameters: string[]): string[] {
    return this.index.rows<[string]>(sql, ...parameters).map(([cell]) => cell);
  }
}
