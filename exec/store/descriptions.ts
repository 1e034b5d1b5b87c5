import type { ContentHash } from "../../values/file.ts";
import { sha256 } from "../files/hash.ts";
import type { Hole, TaskKey } from "../task.ts";
import { type DescribedInput, type Description, scriptHash, type ToolEnvironment } from "../task-key.ts";
import { type Commits, insertion } from "./commits.ts";
import { type Database, LIST, type SqlValue } from "./database.ts";
import type { TreeEntry } from "./result.ts";

const TASK_COLUMNS = ["key", "name", "label", "program", "run_number", "script", "description"];
const ADD_TASK = insertion("INSERT OR IGNORE", "tasks", TASK_COLUMNS);
const ADD_SCRIPT = insertion("INSERT OR IGNORE", "scripts", ["hash", "fragments"]);
const ADD_TREE = insertion("INSERT OR IGNORE", "trees", ["hash", "entries"]);

/** What a task was called, and in which run, when the store first met it. */
export interface TaskHeading {
  readonly key: TaskKey;
  readonly name: string;
  readonly label: string;
  readonly program: string;
  readonly runNumber: number;
}

/** A task that has a description. `gc` forgets it when no recorded run needs it. */
export interface KnownTask extends TaskHeading {
  description(): Description;
}

/** The script's text and the lists of packages are stored apart, under their hashes. */
type StoredDescription = Omit<Description, "script" | "environments"> & {
  readonly holes: readonly Hole<DescribedInput>[];
  readonly environments: string | undefined;
};

type Cells = [TaskKey, string, string, string, number, string, string];

/**
 * What each task's key is the hash of, which `why` and `inspect` show: the tables `tasks`, `scripts` and `trees`.
 * Many tasks share one script, list of packages or dir listing, so each of those is stored once, under its hash.
 */
export class Descriptions {
  readonly #savedHashes = new Set<string>();
  readonly #sharedLists = new Map<string, readonly unknown[]>();

  constructor(
    private readonly index: Database,
    private readonly commits: Commits,
  ) {}

  save({ key, name, label, program, runNumber }: TaskHeading, { script, environments, ...rest }: Description): void {
    const packagesHash = environments && sha256(JSON.stringify(environments));
    if (packagesHash) this.#saveOnce(ADD_SCRIPT, packagesHash, () => environments);
    const hash = scriptHash(script.fragments);
    this.#saveOnce(ADD_SCRIPT, hash, () => script.fragments);
    const stored: StoredDescription = { ...rest, environments: packagesHash, holes: script.holes };
    this.commits.add(ADD_TASK, [key, name, label, program, runNumber, hash, JSON.stringify(stored)]);
  }

  saveTree(hash: string, entries: () => readonly TreeEntry[]): void {
    this.#saveOnce(ADD_TREE, hash, entries);
  }

  get(key: TaskKey): KnownTask | undefined {
    return this.#tasks("key = ?", key)[0];
  }

  /** A dir's listing. */
  tree(hash: string): readonly TreeEntry[] | undefined {
    return this.index.json("SELECT entries FROM trees WHERE hash = ?", hash);
  }

  /** The earlier tasks with this name that belong to this program or have one of these scripts, oldest first. */
  named(query: { name: string; program: string; scripts: readonly string[]; beforeRun: number }): KnownTask[] {
    const where = `name = ? AND run_number < ? AND (program = ? OR script IN ${LIST})`;
    return this.#tasks(where, query.name, query.beforeRun, query.program, JSON.stringify(query.scripts));
  }

  /** Oldest first. */
  withScript(scripts: readonly string[], beforeRun: number): KnownTask[] {
    return this.#tasks(`run_number < ? AND script IN ${LIST}`, beforeRun, JSON.stringify(scripts));
  }

  /** The tasks that have this content as an input, a tool or an image, oldest first. */
  using(hash: ContentHash): KnownTask[] {
    return this.#tasks(
      "json_valid(description) AND EXISTS (SELECT 1 FROM json_tree(description) WHERE atom = ?)",
      hash,
    );
  }

  /** Every described task, oldest first. */
  headings(): TaskHeading[] {
    const sql = "SELECT key, name, label, program, run_number FROM tasks ORDER BY run_number";
    return this.index
      .rows<[TaskKey, string, string, string, number]>(sql)
      .map(([key, name, label, program, runNumber]) => ({ key, name, label, program, runNumber }));
  }

  /** The positions of those keys that have no description. */
  undescribed(keys: readonly TaskKey[]): Set<number> {
    const sql = `
      SELECT json_group_array(wanted.key) FROM json_each(?) AS wanted
      WHERE NOT EXISTS (SELECT 1 FROM tasks WHERE tasks.key = wanted.value)`;
    return new Set(this.index.json<number[]>(sql, JSON.stringify(keys)));
  }

  /** The hashes of the dirs that these tasks take. */
  treesOf(keys: readonly TaskKey[]): string[] {
    const sql = `
      SELECT DISTINCT node.value FROM tasks, json_tree(description) AS node
      WHERE node.key = 'dir' AND tasks.key IN ${LIST}`;
    return this.index.column<string>(sql, JSON.stringify(keys));
  }

  toolHashes(): string[] {
    const sql = "SELECT DISTINCT tool.value->>1 FROM tasks, json_each(description, '$.tools') AS tool";
    return this.index.column<string>(sql);
  }

  /** Also forgets the scripts and lists of packages that no task has any more. */
  forget(keys: readonly TaskKey[]): void {
    if (keys.length === 0) return;
    this.index.run(`DELETE FROM tasks WHERE key IN ${LIST}`, JSON.stringify(keys));
    this.index.run(`
      DELETE FROM scripts
      WHERE hash NOT IN (SELECT script FROM tasks UNION SELECT coalesce(description->>'environments', '') FROM tasks)`);
  }

  forgetTreesExcept(hashes: readonly string[]): void {
    this.index.run(`DELETE FROM trees WHERE hash NOT IN ${LIST}`, JSON.stringify(hashes));
  }

  #saveOnce(sql: string, hash: string, body: () => unknown): void {
    if (!this.#savedHashes.has(hash)) this.commits.add(sql, [hash, JSON.stringify(body())]);
    this.#savedHashes.add(hash);
  }

  #tasks(where: string, ...parameters: SqlValue[]): KnownTask[] {
    const sql = `SELECT ${TASK_COLUMNS.join(", ")} FROM tasks WHERE ${where} ORDER BY run_number`;
    return this.index.rows<Cells>(sql, ...parameters).map(([key, name, label, program, runNumber, script, text]) => ({
      key,
      name,
      label,
      program,
      runNumber,
      description: () => this.#assemble(script, this.index.parse(text)),
    }));
  }

  #assemble(script: string, { holes, environments, ...rest }: StoredDescription): Description {
    return {
      ...rest,
      script: { fragments: this.#sharedList<string>(script), holes },
      environments: environments === undefined ? undefined : this.#sharedList<ToolEnvironment>(environments),
    };
  }

  /** A script's fragments, or a task's environments. Empty if a `gc` has just forgotten them. */
  #sharedList<Item>(hash: string): readonly Item[] {
    const items =
      this.#sharedLists.get(hash) ??
      this.index.json<Item[]>("SELECT fragments FROM scripts WHERE hash = ?", hash) ??
      [];
    this.#sharedLists.set(hash, items);
    return items as readonly Item[];
  }
}
