import { present } from "../../util/present.ts";
import type { ContentHash } from "../../values/file.ts";
import type { TaskKey } from "../task.ts";
import { type Commits, insertion } from "./commits.ts";
import { type Database, LIST, type SqlValue } from "./database.ts";

const ADD_PART = insertion("INSERT OR IGNORE", "run_parts", ["run", "kind", "body"]);
const UPDATE_RUN = `
  UPDATE runs SET counts = value->>1, state = value->>2, ended_at = value->>3, digest = value->>4
  FROM json_each(?) WHERE runs.id = value->>0`;
const MAX_RUNS_WITH_NAME = 200;

/** A run's record is one start, any number of progress parts, and at most one ending. `records/model.ts` has their shapes. */
export type PartKind = "start" | "progress" | "ending";

/** What the index lists of a run without reading its parts. `Counts` is unknown until a reader has checked it. */
export interface RunRow<Counts = unknown> {
  /** Counts a store's runs from 1. The number of a forgotten run is never used again. */
  readonly number: number;
  readonly id: string;
  readonly command: string;
  /** Relative to the folder that holds the store; empty for an expression alone. */
  readonly program: string;
  readonly state: string;
  readonly startedAt: number;
  readonly endedAt: number | undefined;
  readonly counts: Counts;
  readonly digest: string | undefined;
}

type Cells = [number, string, string, string, string, number, number | null, string, string | null];

/** The tables `runs` and `run_parts`. */
export class RunRecords {
  constructor(
    private readonly index: Database,
    private readonly commits: Commits,
  ) {}

  /** Gives the run's number. This is committed at once, so that `gc` sees the run before it stores anything. */
  begin(
    { id, command, program, counts }: Pick<RunRow, "id" | "command" | "program" | "counts">,
    start: object,
  ): number {
    const { index } = this;
    return index.transaction(() => {
      const sql =
        "INSERT INTO runs (id, command, program, state, started_at, counts) VALUES (?, ?, ?, 'running', ?, ?)";
      index.run(sql, id, command, program, Date.now(), JSON.stringify(counts));
      index.run("INSERT INTO run_parts (run, kind, body) VALUES (?, 'start', ?)", id, JSON.stringify(start));
      return present(index.cell<number>("SELECT number FROM runs WHERE id = ?", id));
    });
  }

  addPart(id: string, kind: Exclude<PartKind, "start">, body: object): void {
    this.commits.add(ADD_PART, [id, kind, JSON.stringify(body)]);
  }

  update({ id, counts, state, endedAt, digest }: Pick<RunRow, "id" | "counts" | "state" | "endedAt" | "digest">): void {
    this.commits.add(UPDATE_RUN, [id, JSON.stringify(counts), state, endedAt ?? null, digest ?? null]);
  }

  /** Newest first. */
  all(): RunRow[] {
    return this.#rows("TRUE");
  }

  get(id: string): RunRow | undefined {
    return this.#rows("id = ?", id)[0];
  }

  /** In the order written. */
  parts(id: string, kind: PartKind): unknown[] {
    const sql = "SELECT body FROM run_parts WHERE run = ? AND kind = ? ORDER BY number";
    return this.index.column<string>(sql, id, kind).map((body) => this.index.parse(body));
  }

  latestId(): string | undefined {
    return this.index.cell<string>("SELECT id FROM runs ORDER BY number DESC LIMIT 1");
  }

  /** The program's last run before the one with this number, passing over runs that recorded no progress. */
  previousId(program: string, number: number): string | undefined {
    const sql = `
      SELECT id FROM runs
      WHERE program = ? AND number < ? AND id IN (SELECT run FROM run_parts WHERE kind = 'progress')
      ORDER BY number DESC LIMIT 1`;
    return this.index.cell<string>(sql, program, number);
  }

  latestIdWithTask(key: TaskKey): string | undefined {
    return this.#latestIdWhere("SELECT 1 FROM json_each(body, '$.tasks') WHERE value->>'key' = ?", key);
  }

  /** The last run in which this content was read, or was a task's input or log. */
  latestIdWithContent(hash: ContentHash): string | undefined {
    return this.#latestIdWhere("SELECT 1 FROM json_tree(body) WHERE atom = ?", hash);
  }

  /** The recent runs that have a task whose name contains this text, newest first. */
  idsWithTaskName(text: string): string[] {
    const sql = `
      SELECT run FROM run_parts
      WHERE kind = 'progress' AND EXISTS (SELECT 1 FROM json_each(body, '$.sites') WHERE instr(value->>'name', ?))
      GROUP BY run ORDER BY max(number) DESC LIMIT ${MAX_RUNS_WITH_NAME}`;
    return this.index.column<string>(sql, text);
  }

  forget(ids: readonly string[]): void {
    this.index.run(`DELETE FROM run_parts WHERE run IN ${LIST}`, JSON.stringify(ids));
    this.index.run(`DELETE FROM runs WHERE id IN ${LIST}`, JSON.stringify(ids));
  }

  /** The run of the newest progress part in whose `body` the subquery finds a row. */
  #latestIdWhere(subquery: string, parameter: string): string | undefined {
    const sql = `
      SELECT run FROM run_parts WHERE kind = 'progress' AND json_valid(body) AND EXISTS (${subquery})
      ORDER BY number DESC LIMIT 1`;
    return this.index.cell<string>(sql, parameter);
  }

  #rows(where: string, ...parameters: SqlValue[]): RunRow[] {
    const sql = `
      SELECT number, id, command, program, state, started_at, ended_at, counts, digest FROM runs
      WHERE ${where} ORDER BY number DESC`;
    return this.index
      .rows<Cells>(sql, ...parameters)
      .map(([number, id, command, program, state, startedAt, endedAt, counts, digest]) => ({
        number,
        id,
        command,
        program,
        state,
        startedAt,
        endedAt: endedAt ?? undefined,
        counts: this.index.parse(counts),
        digest: digest ?? undefined,
      }));
  }
}
