import type { Position, TaskKey, TaskSite } from "./task.ts";

/** Why one attempt at a task gave no result. */
export type TaskFailure =
  | { readonly kind: "exit"; readonly status: number }
  /** `signal` is a name, such as `SIGKILL`. */
  | { readonly kind: "signal"; readonly signal: string }
  | { readonly kind: "timeout"; readonly seconds: number }
  | { readonly kind: "out-of-memory"; readonly limit: number }
  /** The script succeeded, but an output is missing or cannot be a value. */
  | { readonly kind: "bad-output"; readonly output: string; readonly problem: string }
  /** An input that was not the task's own copy changed, or the script needed to change it. `problem` follows the task's name. */
  | { readonly kind: "shared-input"; readonly problem: string }
  /** The machine under the task went away. Not the script's fault, so it costs none of its retries. */
  | { readonly kind: "lost"; readonly problem: string }
  /** Somebody else stopped it on purpose, so it is not tried again. */
  | { readonly kind: "cancelled"; readonly problem: string }
  /** The executor could not or would not run it, and asking again will not help. */
  | { readonly kind: "refused"; readonly problem: string };

/** The command of a script that failed, as the program has it. In a pipeline, `status` may differ from the script's. */
export interface FailedCommand {
  readonly position: Position;
  readonly text: string;
  readonly status: number;
}

/** Completes the sentence "task X ...". */
export function describeFailure(failure: TaskFailure): string {
  switch (failure.kind) {
    case "exit":
      return `exited with code ${failure.status}`;
    case "signal":
      return `was killed by ${failure.signal}`;
    case "timeout":
      return `timed out after ${failure.seconds} s`;
    case "out-of-memory":
      return `ran out of memory at ${Math.ceil(failure.limit / 2 ** 20)} MiB`;
    case "bad-output":
      return `did not make its output ${failure.output}: ${failure.problem}`;
    case "shared-input":
      return failure.problem;
    case "lost":
      return `was lost: ${failure.problem}`;
    case "cancelled":
      return `was cancelled: ${failure.problem}`;
    case "refused":
      return `could not run: ${failure.problem}`;
  }
}

/** What helps the user to find the cause of a failure. */
export interface FailureDetails {
  /** The last lines of the script's stderr. */
  readonly stderrTail: string;
  readonly command: FailedCommand | undefined;
  /** Where the files that the script wrote have been kept. */
  readonly keptFolder: string | undefined;
}

/** A task failed on its last attempt. `try` catches it. */
export class TaskError extends Error {
  constructor(
    readonly key: TaskKey,
    readonly site: TaskSite,
    readonly failure: TaskFailure,
    readonly details: FailureDetails,
  ) {
    super(describeFailure(failure));
  }
}

/** Something that the program names is missing or unusable: a path, URL, tool or image. `try` catches it. */
export class InputError extends Error {
  constructor(
    message: string,
    /** What is wrong, without the particular name, such as "no such file". Failures that share it are shown as one. */
    readonly reason?: string,
    /** What stands for this failure in such a group, such as the file's path. */
    readonly subject: string = message,
  ) {
    super(message);
  }

  /** An error that reads `SUBJECT: REASON`. */
  static about(subject: string, reason: string): InputError {
    return new InputError(`${subject}: ${reason}`, reason, subject);
  }
}

/** The store cannot be used. The message says what to do. It ends the run, and `try` does not catch it. */
export class StoreError extends Error {}

/** A request got no answer, through no fault of the program's. `try` does not catch it, and it stops no other work. */
export abstract class NoAnswer extends Error {}

/** The run is stopping, after Ctrl-C or a failure elsewhere. */
export class Cancelled extends NoAnswer {
  constructor() {
    super("the run is stopping");
  }
}

/** A dry run reached a value that only running a task, or a download, would give. */
export class UnknownInDryRun extends NoAnswer {
  /** `waitingOn` names that work, such as `align[liver]` or `a download`. */
  constructor(readonly waitingOn: string) {
    super(`a dry run cannot know the result of ${waitingOn}`);
  }
}

/** A task ran again and gave another result than the program was told, so the program must be evaluated afresh. */
export class StaleAnswer extends NoAnswer {
  constructor() {
    super("a task's result has changed");
  }
}
