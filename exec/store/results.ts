import type { ContentHash } from "../../values/file.ts";
import type { TaskKey } from "../task.ts";
import { type Commits, insertion } from "./commits.ts";
import { type Database, LIST } from "./database.ts";
import type { TaskResult } from "./result.ts";

const COLUMNS = ["key", "result", "run", "made_at"];
const SAVE = insertion("REPLACE", "results", COLUMNS);
const SAVE_IF_NEW = insertion("INSERT OR IGNORE", "results", COLUMNS);
const LOOK_UP = `
  SELECT '[' || group_concat('[' || wanted.key || ',' || result || ']') || ']'
  FROM json_each(?) AS wanted JOIN results ON results.key = wanted.value`;
const KEYS_PER_CALL = 2000;

interface Lookup {
  readonly key: TaskKey;
  resolve(result: TaskResult | undefined): void;
  reject(error: unknown): void;
}

/** The cache itself: what each task gave. A result stays known after its bytes are collected. */
export class Results {
  #pending: Lookup[] = [];
  /** What this process has saved since its last commit. The index still has the result before, or none. */
  readonly #uncommitted = new Map<TaskKey, TaskResult>();

  constructor(
    private readonly index: Database,
    private readonly commits: Commits,
  ) {}

  get(key: TaskKey): TaskResult | undefined {
    return this.#uncommitted.get(key) ?? this.index.json("SELECT result FROM results WHERE key = ?", key);
  }

  /** The committed results of those of these tasks that have one. */
  getAll(keys: readonly TaskKey[]): Map<TaskKey, TaskResult> {
    const sql = `SELECT key, result FROM results WHERE key IN ${LIST}`;
    const rows = this.index.rows<[TaskKey, string]>(sql, JSON.stringify(keys));
    return new Map(rows.map(([key, text]) => [key, this.index.parse<TaskResult>(text)]));
  }

  /** The id of the run that made a task's result. Undefined too if the result came from a remote cache. */
  runThatMade(key: TaskKey): string | undefined {
    return this.index.cell<string>("SELECT run FROM results WHERE key = ?", key);
  }

  /** Whether the result of the task `key` was saved after that of `other`. Both have one. */
  isNewer(key: TaskKey, other: TaskKey): boolean {
    const savedAt = (each: TaskKey): number =>
      this.#uncommitted.has(each)
        ? Infinity
        : (this.index.cell<number>("SELECT made_at FROM results WHERE key = ?", each) ?? 0);
    return savedAt(key) > savedAt(other);
  }

  /** Whether some task ran here of which `gc` has left only the result, with neither its run nor its description. */
  hasForgottenTasks(): boolean {
    const sql = `
      SELECT 1 FROM results
      WHERE run IS NOT NULL AND run NOT IN (SELECT id FROM runs) AND key NOT IN (SELECT key FROM tasks) LIMIT 1`;
    return this.index.cell(sql) !== undefined;
  }

  /** The tasks that gave this content, as an output or a log, newest first. */
  makersOf(hash: ContentHash): TaskKey[] {
    const sql = `
      SELECT key FROM results WHERE json_valid(result) AND EXISTS (SELECT 1 FROM json_tree(result) WHERE atom = ?)
      ORDER BY made_at DESC`;
    return this.index.column<TaskKey>(sql, hash);
  }

  /** As `get`, but all who ask in one turn of the event loop share a query. */
  lookUp(key: TaskKey): Promise<TaskResult | undefined> {
    return new Promise((resolve, reject) => {
      if (this.#pending.push({ key, resolve, reject }) === 1) setImmediate(() => this.#answerPending());
    });
  }

  /**
   * `run` is the one that made it, or null if it came from a remote cache. Such a result never replaces one that was
   * made here while it was being fetched, as by `--force`.
   */
  save(key: TaskKey, result: TaskResult, run: string | null): void {
    if (run === null && this.get(key)) return;
    this.commits.add(run === null ? SAVE_IF_NEW : SAVE, [key, JSON.stringify(result), run, Date.now()]);
    this.#uncommitted.set(key, result);
    this.commits.whenCommitted(() => {
      if (this.#uncommitted.get(key) === result) this.#uncommitted.delete(key);
    });
  }

  #answerPending(): void {
    const lookups = this.#pending.splice(0, KEYS_PER_CALL);
    if (this.#pending.length > 0) setImmediate(() => this.#answerPending());
    try {
      const keys = JSON.stringify(lookups.map(({ key }) => key));
      const found = new Map(this.index.json<[number, TaskResult][]>(LOOK_UP, keys));
      for (const [at, { key, resolve }] of lookups.entries()) resolve(this.#uncommitted.get(key) ?? found.get(at));
    } catch (error) {
      for (const { reject } of lookups) reject(error);
    }
  }
}
