/** What the recorded runs need, which decides what `gc` keeps and in which order the rest goes. */
import type { ContentHash } from "../../values/file.ts";
import type { History } from "../history/history.ts";
import { Run, type RunSummary } from "../history/run.ts";
import { outputBlobs, type TaskResult } from "../store/result.ts";
import type { TaskKey } from "../task.ts";
import { sharedOutputs } from "./shared-outputs.ts";

/** What an object is to the recorded runs, in the order in which `gc` deletes. It never deletes `latest` or `live`. */
export const ROLES = [
  "unused",
  "input",
  "intermediate",
  "shared",
  "log",
  "unfinished",
  "result",
  "latest",
  "live",
] as const;

export type Role = (typeof ROLES)[number];

export const rankOf = (role: Role): number => ROLES.indexOf(role);

export interface Use {
  readonly role: Role;
  /** The start of the last run that used it. */
  readonly usedAt: number;
}

/** What the newer runs of one program have done, while its runs are read from the newest back. */
interface NewerRuns {
  /** Runs that `--until` stopped do not count, since they may not have come to what an earlier run made. */
  exist: boolean;
  /** The names at which they were stopped. */
  readonly stops: Set<string>;
  isOneDone: boolean;
  readonly rowsDone: Set<string | undefined>;
}

/**
 * A run replaces the `latest` result of an earlier run if this text is the same for both. So `run -e`, `digest` and `test`
 * do not replace the result of the program's own `run`, while a run with other params does.
 */
const programIdentity = ({ summary, start }: Run): string =>
  JSON.stringify([summary.program, start.expression, summary.command]);

/** Runs are not read through `History.run` here, which would keep every one in memory. */
export class Retention {
  /** An object that is not here is unused. */
  readonly objects = new Map<string, Use>();
  readonly tasks = new Set<TaskKey>();
  /** Those of the tasks that missed the cache under a new key. */
  readonly misses = new Set<TaskKey>();
  readonly trees = new Set<string>();
  /** The runs that had ended when `gc` began, whose records cannot grow. */
  readonly #ended: ReadonlySet<string>;

  /** `kept` are the ended runs that stay recorded, newest first. Call `readLiveRuns` for the others. */
  constructor(
    private readonly history: History,
    kept: readonly RunSummary[],
    forgotten: readonly RunSummary[],
  ) {
    this.#ended = new Set([...kept, ...forgotten].map(({ id }) => id));
    const programs = new Map<string, NewerRuns>();
    for (const summary of kept) {
      const run = new Run(history.store, summary);
      if (!run.isRecorded()) continue;
      const newer = programs.get(programIdentity(run)) ?? {
        exist: false,
        stops: new Set(),
        isOneDone: false,
        rowsDone: new Set(),
      };
      programs.set(programIdentity(run), newer);
      this.#readEndedRun(run, newer);
    }
    // A file of the user's that a write replaced is kept as long as an earlier result is.
    for (const [hash, usedAt] of history.store.backups.all()) {
      const use = this.objects.get(hash);
      if (use?.role !== "latest")
        this.objects.set(hash, { role: "result", usedAt: Math.max(usedAt, use?.usedAt ?? 0) });
    }
  }

  /** Adds what is known by now of every run that has been live since `gc` began. */
  readLiveRuns(): void {
    for (const summary of this.history.summaries()) {
      if (this.#ended.has(summary.id)) continue;
      const run = new Run(this.history.store, summary);
      this.#readTasks(run, () => "live");
      for (const { hashes = [] } of run.resultFiles()) this.#note(run, hashes, "live");
      this.#note(run, [...run.reads, ...run.kept], "live");
    }
  }

  #readEndedRun(run: Run, newer: NewerRuns): void {
    const isDone = run.summary.state === "done";
    const stop = run.summary.state === "stopped" ? JSON.stringify(run.ending?.outcome.until) : undefined;
    const isNewest = !newer.exist && (stop === undefined || !newer.stops.has(stop));
    // The latest result of a batch is row by row, since a run that failed may still have finished some rows.
    const results = run.resultFiles().map(({ row, hashes }) => {
      const role: Role = newer.isOneDone || newer.rowsDone.has(row) ? "result" : "latest";
      newer.rowsDone.add(row);
      return { hashes, role };
    });
    for (const { hashes = [], role } of results) this.#note(run, hashes, role);
    const hasLatest = results.some(({ role }) => role === "latest");
    this.#note(run, run.reads, hasLatest ? "latest" : "result");
    this.#note(run, run.kept, hasLatest || isNewest ? "latest" : "result");

    // Where the record does not say which files a result has, any file of the run may be one.
    const isUnknown = results.some(({ hashes }) => hashes === undefined);
    this.#readTasks(run, (role) => {
      if (isUnknown && role !== "log") return hasLatest ? "latest" : "result";
      const isOutput = role === "intermediate" || role === "shared";
      if (isOutput && !isDone && isNewest) return "unfinished";
      return role === "shared" && newer.isOneDone ? "intermediate" : role;
    });
    if (stop === undefined) newer.exist = true;
    else newer.stops.add(stop);
    newer.isOneDone ||= isDone;
  }

  /** `adjust` turns what an object is to the run's tasks into what it is to `gc`. */
  #readTasks(run: Run, adjust: (role: Role) => Role): void {
    const note = (hashes: Iterable<string>, role: Role): void => this.#note(run, hashes, adjust(role));
    const trees = new Set<string>();
    for (const { key, cause, inputs, attempts = [] } of run.tasks) {
      this.tasks.add(key);
      if (cause === "unknown-key") this.misses.add(key);
      for (const { hash, files } of inputs) {
        if (files === undefined) note([hash], "input");
        else trees.add(hash);
      }
      note(attempts.flatMap(logsOf), "log");
    }
    for (const tree of trees) {
      this.trees.add(tree);
      note(this.history.store.descriptions.tree(tree)?.map(([, hash]) => hash) ?? [], "input");
    }
    const results = this.history.store.results.getAll(run.tasks.map(({ key }) => key));
    for (const result of results.values()) {
      for (const [hash] of outputBlobs(result)) note([hash], "intermediate");
      note(logsOf(result), "log");
    }
    note(sharedOutputs(run.tasks, results), "shared");
  }

  /** An object with several roles has the one that keeps it longest. */
  #note({ summary: { startedAt } }: Run, hashes: Iterable<string>, role: Role): void {
    for (const hash of hashes) {
      const known = this.objects.get(hash);
      if (!known) this.objects.set(hash, { role, usedAt: startedAt });
      else if (rankOf(role) > rankOf(known.role))
        this.objects.set(hash, { role, usedAt: Math.max(startedAt, known.usedAt) });
    }
  }
}

const logsOf = ({ stdout, stderr }: Pick<TaskResult, "stdout" | "stderr">): ContentHash[] =>
  [stdout, stderr].flatMap((log) => (log ? [log[0]] : []));
