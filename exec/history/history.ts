import type { ContentHash } from "../../values/file.ts";
import { COUNTS } from "../records/model.ts";
import type { RunRow } from "../store/run-records.ts";
import type { Store } from "../store/store.ts";
import type { TaskKey } from "../task.ts";
import { checkRecord, Run, type RunSummary, type RunTask } from "./run.ts";

export interface TaskInRun {
  readonly run: Run;
  readonly task: RunTask;
}

/** Finds the recorded runs of a store, and reads each of them once. */
export class History {
  readonly #runs = new Map<string, Run>();

  constructor(readonly store: Store) {}

  /** Newest first. */
  summaries(): RunSummary[] {
    return this.#summarize(() => this.store.runs.all());
  }

  run(id: string | undefined): Run | undefined {
    if (id === undefined) return undefined;
    if (!this.#runs.has(id)) {
      const [summary] = this.#summarize(() => [this.store.runs.get(id)].filter((row) => row !== undefined));
      if (summary) this.#runs.set(id, new Run(this.store, summary));
    }
    return this.#runs.get(id);
  }

  latest(): Run | undefined {
    return this.run(this.store.runs.latestId());
  }

  /** The newest run in which this content was read, or was a task's input or log. */
  latestWithContent(hash: ContentHash): Run | undefined {
    return this.run(this.store.runs.latestIdWithContent(hash));
  }

  previousRun(program: string, number: number): Run | undefined {
    return this.run(this.store.runs.previousId(program, number));
  }

  /** A task in the newest run that had it. */
  lastSeen(key: TaskKey): TaskInRun | undefined {
    return inRun(this.run(this.store.runs.latestIdWithTask(key)), key);
  }

  /** A task in the run that made its result. */
  making(key: TaskKey): TaskInRun | undefined {
    return inRun(this.run(this.store.results.runThatMade(key)), key);
  }

  /** A run that is recorded as running, and whose process is gone, counts as interrupted. */
  #summarize(readRows: () => RunRow[]): RunSummary[] {
    const { store } = this;
    const rows = readRows();
    const dead = new Set(
      rows.filter(({ id, state }) => state === "running" && !store.owners.isAlive(id)).map(({ id }) => id),
    );
    // A run may have ended normally since its row was read, so only a second reading can show that it died.
    return (dead.size > 0 ? readRows() : rows).map((row) => ({
      ...row,
      state: row.state === "running" && dead.has(row.id) ? "interrupted" : row.state,
      counts: checkRecord(store, COUNTS, row.counts),
    }));
  }
}

function inRun(run: Run | undefined, key: TaskKey): TaskInRun | undefined {
  const task = run?.task(key);
  return run && task && { run, task };
}
