import type { ContentHash } from "../values/file.ts";
import type { ActivityEvent } from "./activity.ts";
import type { FailedCommand, TaskFailure } from "./failure.ts";
import type { Blob } from "./store/result.ts";
import type { Position, TaskKey, TaskName, TaskRequest } from "./task.ts";
import type { Toolchain } from "./task-key.ts";
import type { Usage } from "./usage.ts";

/** One distinct task of a run. The same object appears in every event about it. */
export interface Task {
  /** Counts a run's tasks from 1, in the order found. */
  readonly id: number;
  readonly key: TaskKey;
  /** The first request for it. */
  readonly request: TaskRequest;
  readonly toolchain: Toolchain;
}

/** Why the task was a cache miss. For `unknown-key`, earlier tasks tell what changed. */
export type MissCause = "unknown-key" | "forced" | "uncached" | "collected" | "damaged";

/** One try at running a task. Times are milliseconds since 1970, and an empty log is left out. */
export interface Attempt {
  readonly startedAt: number;
  readonly endedAt: number;
  readonly stdout?: Blob;
  readonly stderr?: Blob;
  readonly failure?: TaskFailure;
  readonly command?: FailedCommand;
  readonly usage?: Usage;
}

/**
 * A task is found, and then cached or missed. A missed one is started and ends an attempt any number of times, and
 * finishes as done, failed or skipped; or it turns out cached after all, when another process ran it meanwhile.
 * A cached task is missed later if its bytes are needed and gone. In a dry run, missed is the last event.
 */
export type TaskEvent =
  | { readonly kind: "task-found"; readonly task: Task }
  | { readonly kind: "task-cached"; readonly task: Task; readonly from: "store" | "remote" }
  | { readonly kind: "task-missed"; readonly task: Task; readonly cause: MissCause }
  /** Another process is running it, and this one waits. */
  | { readonly kind: "task-claimed-elsewhere"; readonly task: Task }
  /** `folder` holds the growing `stdout` and `stderr`. */
  | { readonly kind: "task-started"; readonly task: Task; readonly at: number; readonly folder: string }
  | { readonly kind: "task-attempted"; readonly task: Task; readonly attempt: Attempt; readonly willRetry: boolean }
  | { readonly kind: "task-done"; readonly task: Task }
  | { readonly kind: "task-failed"; readonly task: Task; readonly failure: TaskFailure }
  /** The run stopped before it could finish. */
  | { readonly kind: "task-skipped"; readonly task: Task };

/** A place that a dry run cannot get past. `waitingOn` names the tasks whose results it would need. */
interface Undecided {
  readonly kind: "undecided";
  readonly position: Position;
  readonly waitingOn: readonly string[];
}

/** An exec whose operands are not known. Its label is a guess. */
export interface UndecidedTask extends Undecided, TaskName {
  readonly what: "task";
}

/** An `if`, a `switch` or the like whose outcome is not known. */
export interface UndecidedChoice extends Undecided {
  readonly what: "choice";
  readonly title: string;
}

export type UndecidedSubject = Omit<UndecidedTask, keyof Undecided> | Omit<UndecidedChoice, keyof Undecided>;

/** The events that come from the evaluator. */
export type Notice =
  | { readonly kind: "warning"; readonly message: string; readonly position?: Position }
  | { readonly kind: "trace"; readonly text: string; readonly position: Position }
  | UndecidedTask
  | UndecidedChoice;

export type TransferEvent =
  /** `count` more bytes were handled. */
  | { readonly kind: "bytes"; readonly verb: "hashed" | "copied" | "downloaded" | "uploaded"; readonly count: number }
  /** The program read or copied this content, so a later run needs its bytes even if every task is cached. */
  | { readonly kind: "read"; readonly hash: ContentHash }
  /** These are the files of a task whose exec says `keep := true`. */
  | { readonly kind: "kept"; readonly hashes: readonly ContentHash[] }
  /** A `Copy` or `-o` wrote `files` files, or in a dry run would have. The `unchanged` others were there already. */
  | { readonly kind: "written"; readonly destination: string; readonly files: number; readonly unchanged: number }
  /** `--prune` removed these, or in a dry run would have. */
  | { readonly kind: "pruned"; readonly paths: readonly string[] };

/** A task's answer changed after the program had been given it, so the program is evaluated more than once. */
export type RestartEvent =
  | { readonly kind: "restarted" }
  /** At the end: these tasks were asked for by an earlier evaluation, and not by the last. */
  | { readonly kind: "superseded"; readonly tasks: readonly Task[] };

/** The run has its record. A dry run has none. */
export interface StartEvent {
  readonly kind: "run-started";
  readonly runId: string;
}

/** Progress, run records and `--json` know a run only by this stream. */
export type RunEvent = StartEvent | TaskEvent | Notice | TransferEvent | ActivityEvent | RestartEvent;

export type Emit = (event: RunEvent) => void;
