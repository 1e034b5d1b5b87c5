import type { z } from "zod";
import { holds } from "../../types/traits.ts";
import { mapOf, STRING, type Type } from "../../types/type.ts";
import type { ContentHash } from "../../values/file.ts";
import { mapFrom } from "../../values/map.ts";
import type { Typed } from "../../values/parts.ts";
import type { MapEntry } from "../../values/value.ts";
import type { StartRecord, TaskCounts, TaskRecord } from "../records/model.ts";
import { ENDING, type EndingRecord, type InputRecord, PROGRESS, type SiteRecord, START } from "../records/model.ts";
import { hashesInValue, restoreValue } from "../records/stored-value.ts";
import { damagedIndex } from "../store/faults.ts";
import type { PartKind, RunRow } from "../store/run-records.ts";
import type { Store } from "../store/store.ts";
import { type TaskKey, taskTitle } from "../task.ts";

export type RunSummary = RunRow<TaskCounts>;

/** A task's record with what it refers to. */
export interface RunTask extends Omit<TaskRecord, "site" | "inputs"> {
  readonly site: SiteRecord;
  readonly title: string;
  readonly inputs: readonly InputRecord[];
}

export interface ResultFiles {
  /** Undefined unless the run has rows. */
  readonly row: string | undefined;
  /** Undefined for a very large value of release 0.1, which recorded nothing of it. */
  readonly hashes: Iterable<ContentHash> | undefined;
}

interface Progress {
  readonly tasks: readonly RunTask[];
  readonly byKey: ReadonlyMap<TaskKey, RunTask>;
  readonly reads: readonly ContentHash[];
  readonly kept: readonly ContentHash[];
}

export function checkRecord<T>(store: Store, schema: z.ZodType<T>, record: unknown): T {
  const parsed = schema.safeParse(record);
  if (!parsed.success) throw damagedIndex(store.root, "a record has the wrong shape");
  return parsed.data;
}

/** A run's record, read as it is asked for. */
export class Run {
  #start: StartRecord | undefined;
  #progress: Progress | undefined;

  constructor(
    private readonly store: Store,
    readonly summary: RunSummary,
  ) {}

  get start(): StartRecord {
    this.#start ??= checkRecord(this.store, START, this.#parts("start")[0]);
    return this.#start;
  }

  /** False if a `gc` has forgotten the run since its summary was read. */
  isRecorded(): boolean {
    const [part] = this.#parts("start");
    if (part !== undefined) this.#start = checkRecord(this.store, START, part);
    return part !== undefined;
  }

  get ending(): EndingRecord | undefined {
    const [part] = this.#parts("ending");
    return part === undefined ? undefined : checkRecord(this.store, ENDING, part);
  }

  /** In the order found, so a task comes after those that it takes from. */
  get tasks(): readonly RunTask[] {
    return this.#readProgress().tasks;
  }

  get reads(): readonly ContentHash[] {
    return this.#readProgress().reads;
  }

  /** The outputs of execs that say `keep := true`. */
  get kept(): readonly ContentHash[] {
    return this.#readProgress().kept;
  }

  task(key: TaskKey): RunTask | undefined {
    return this.#readProgress().byKey.get(key);
  }

  /** The tasks whose outputs a task takes. */
  parentsOf({ inputs }: RunTask): RunTask[] {
    const keys = new Set(
      inputs.flatMap(({ sources }) => sources.flatMap((source) => (source.kind === "task" ? source.key : []))),
    );
    return [...keys].flatMap((key) => this.task(key) ?? []);
  }

  /** For a batch or tests, the map of the rows that were done. */
  result(): Typed | undefined {
    const { ending } = this;
    const type = ending?.type as Type | undefined;
    if (!ending || !type) return undefined;
    if (!ending.rows)
      return ending.outcome.value === undefined ? undefined : { type, value: restoreValue(ending.outcome.value, type) };
    const entries = ending.rows.flatMap(({ id, value }): MapEntry[] =>
      value === undefined ? [] : [[id, restoreValue(value, type)]],
    );
    return { type: mapOf(STRING, type), value: mapFrom(entries, STRING) };
  }

  /** The files of the run's value, or for a batch or tests, of each row that was done. */
  resultFiles(): ResultFiles[] {
    const { ending } = this;
    const type = ending?.type as Type | undefined;
    if (!ending || !type) return [];
    const outcomes = ending.rows ?? [{ ...ending.outcome, id: undefined }];
    return outcomes
      .filter(({ state }) => state === "done")
      .map(({ id, value, files }) => {
        if (!holds(type, "file", "dir")) return { row: id, hashes: [] };
        if (value === undefined) return { row: id, hashes: files };
        return { row: id, hashes: hashesInValue({ value: restoreValue(value, type), type }) };
      });
  }

  #parts(kind: PartKind): unknown[] {
    return this.store.runs.parts(this.summary.id, kind);
  }

  #readProgress(): Progress {
    if (this.#progress) return this.#progress;
    const parts = this.#parts("progress").map((part) => checkRecord(this.store, PROGRESS, part));
    const sites = parts.flatMap((part) => part.sites);
    const inputs = parts.flatMap((part) => part.inputs);
    // A later record of a task replaces an earlier one.
    const latest = new Map(parts.flatMap((part) => part.tasks).map((task) => [task.id, task]));
    const damaged = (): never => {
      throw damagedIndex(this.store.root, "a run's record is incomplete");
    };
    const tasks = [...latest.values()]
      .sort((a, b) => a.id - b.id)
      .map((task): RunTask => {
        const site = sites[task.site] ?? damaged();
        const isCutOff = this.summary.state !== "running" && (task.state === "running" || task.state === "waiting");
        const title = taskTitle({ name: site.name, label: task.label });
        return {
          ...task,
          site,
          title,
          state: isCutOff ? "skipped" : task.state,
          inputs: task.inputs.map((at) => inputs[at] ?? damaged()),
        };
      });
    this.#progress = {
      tasks,
      byKey: new Map(tasks.map((task) => [task.key, task])),
      reads: parts.flatMap((part) => part.reads),
      kept: parts.flatMap((part) => part.kept ?? []),
    };
    return this.#progress;
  }
}
