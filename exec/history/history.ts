import type { ContentHash } from "../../values/file.ts";
import { COUNTS } from "../records/model.ts";
import type { TreeEntry } from "../store/result.ts";
import type { Store } from "../store/store.ts";
import type { Hole, TaskKey } from "../task.ts";
import type { DescribedInput, Description, ToolEnvironment } from "../task-key.ts";
import { parseStored, Run, type RunSummary, type RunTask } from "./run.ts";

/** A task as it was first met. `gc` forgets it when no recorded run needs it. */
export interface KnownTask {
  readonly key: TaskKey;
  readonly name: string;
  readonly label: string;
  readonly program: string;
  readonly runNumber: number;
  readonly scriptHash: string;
  description(): Description;
}

export interface TaskInRun {
  readonly run: Run;
  readonly task: RunTask;
}

/** The script's text and the lists of packages are stored apart, under their hashes. */
type StoredDescription = Omit<Description, "script" | "environments"> & {
  readonly holes: Hole<DescribedInput>[];
  readonly environments?: string;
};

type RunRow = [number, string, string, string, string, number, number | null, string, string | null];
type TaskRow = [TaskKey, string, string, string, number, string, string];

const RUN_COLUMNS = "number, id, command, program, state, started_at, ended_at, counts, digest";
const TASK_COLUMNS = "key, name, label, program, run_number, script, description";

/** Questions about what a store has seen. */
export class History {
  readonly #runs = new Map<string, Run>();
  readonly #scripts = new Map<string, readonly unknown[]>();

  constructor(readonly store: Store) {}

  /** Newest first. `where` is SQL of ours. */
  summaries(where = "1", ...parameters: (string | number)[]): RunSummary[] {
    const sql = `SELECT ${RUN_COLUMNS} FROM runs WHERE ${where} ORDER BY number DESC`;
    const rows = this.store.index.rows<RunRow>(sql, ...parameters);
    const dead = new Set(
      rows.filter(([, id, , , state]) => state === "running" && !this.store.owners.isAlive(id)).map(([, id]) => id),
    );
    // A run may have ended in order since it was read, so only a second reading can show that it died.
    return (dead.size > 0 ? this.store.index.rows<RunRow>(sql, ...parameters) : rows).map(
      ([number, id, command, program, state, startedAt, endedAt, counts, digest]) => ({
        number,
        id,
        command,
        program,
        state: state === "running" && dead.has(id) ? "interrupted" : state,
        startedAt,
        endedAt: endedAt ?? undefined,
        counts: parseStored(this.store, COUNTS, counts),
        digest: digest ?? undefined,
      }),
    );
  }

  run(id: string): Run | undefined {
    const [summary] = this.#runs.has(id) ? [] : this.summaries("id = ?", id);
    if (summary) this.#runs.set(id, new Run(this.store, summary));
    return this.#runs.get(id);
  }

  /** The newest run for which `where` holds. */
  latest(where = "1", ...parameters: (string | number)[]): Run | undefined {
    const id = this.store.index.rows<[string]>(
      `SELECT id FROM runs WHERE ${where} ORDER BY number DESC LIMIT 1`,
      ...parameters,
    )[0]?.[0];
    return id === undefined ? undefined : this.run(id);
  }

  /** The newest run whose tasks' records hold this text. */
  latestMentioning(text: string): Run | undefined {
    const sql = "SELECT run FROM run_parts WHERE kind = 'progress' AND instr(body, ?) ORDER BY number DESC LIMIT 1";
    const id = this.store.index.rows<[string]>(sql, text)[0]?.[0];
    return id === undefined ? undefined : this.run(id);
  }

  /** A task in the newest run that had it. */
  lastSeen(key: TaskKey): TaskInRun | undefined {
    return inRun(this.latestMentioning(`"key":"${key}","site"`), key);
  }

  /** A task in the run that made its result. */
  making(key: TaskKey): TaskInRun | undefined {
    const id = this.store.index.rows<[string | null]>("SELECT run FROM results WHERE key = ?", key)[0]?.[0];
    return id ? inRun(this.run(id), key) : undefined;
  }

  known(key: TaskKey): KnownTask | undefined {
    return this.knownTasks("key = ?", key)[0];
  }

  previousRun(program: string, number: number): Run | undefined {
    const hasTasks = "id IN (SELECT run FROM run_parts WHERE kind = 'progress')";
    return this.latest(`program = ? AND number < ? AND ${hasTasks}`, program, number);
  }

  tasksNamed(query: { name: string; program: string; scripts: readonly string[]; beforeRun: number }): KnownTask[] {
    const where = "name = ? AND run_number < ? AND (program = ? OR script IN (SELECT value FROM json_each(?)))";
    return this.knownTasks(where, query.name, query.beforeRun, query.program, JSON.stringify(query.scripts));
  }

  tasksWithScript(scripts: readonly string[], beforeRun: number): KnownTask[] {
    const where = "run_number < ? AND script IN (SELECT value FROM json_each(?))";
    return this.knownTasks(where, beforeRun, JSON.stringify(scripts));
  }

  /** Oldest first. */
  knownTasks(where: string, ...parameters: (string | number)[]): KnownTask[] {
    const rows = this.store.index.rows<TaskRow>(
      `SELECT ${TASK_COLUMNS} FROM tasks WHERE ${where} ORDER BY run_number`,
      ...parameters,
    );
    return rows.map(([key, name, label, program, runNumber, scriptHash, text]) => ({
      key,
      name,
      label,
      program,
      runNumber,
      scriptHash,
      description: () => {
        const { holes, environments, ...rest } = this.store.index.parse<StoredDescription>(text);
        return {
          ...rest,
          script: { fragments: this.#shared<string>(scriptHash), holes },
          environments: environments === undefined ? undefined : this.#shared<ToolEnvironment>(environments),
        };
      },
    }));
  }

  tree(hash: string): readonly TreeEntry[] | undefined {
    return this.store.index.json("SELECT entries FROM trees WHERE hash = ?", hash);
  }

  /** The tasks that gave this content, as an output or a log, newest first. */
  makersOf(hash: ContentHash): TaskKey[] {
    return this.store.index
      .rows<[TaskKey]>("SELECT key FROM results WHERE instr(result, ?) ORDER BY made_at DESC", hash)
      .map(([key]) => key);
  }

  /** The paths and URLs at which this content was last seen. */
  placesOf(hash: ContentHash): string[] {
    const sql = "SELECT path FROM local_files WHERE hash = ?1 UNION SELECT url FROM urls WHERE hash = ?1";
    return this.store.index.rows<[string]>(sql, hash).map(([place]) => place);
  }

  /** A script's fragments, or a task's environments. */
  #shared<Item>(hash: string): readonly Item[] {
    const items =
      this.#scripts.get(hash) ??
      this.store.index.json<Item[]>("SELECT fragments FROM scripts WHERE hash = ?", hash) ??
      [];
    this.#scripts.set(hash, items);
    return items as readonly Item[];
  }
}

function inRun(run: Run | undefined, key: TaskKey): TaskInRun | undefined {
  const task = run?.task(key);
  return run && task && { run, task };
}
