/** Prints an error while the run still waits for other work, and leaves the rest for the run's end. */
import { NoAnswer } from "../../../exec/failure.ts";
import type { PlacedError } from "../../../src/eval/failure.ts";
import { type Failed, GROUPS_SHOWN, groupKeyOf, showFailures } from "../../../src/run/failures.ts";
import { grouped } from "../../../util/grouped.ts";
import { sanitize } from "../../../util/terminal-text.ts";
import type { Progress } from "../../output/progress.ts";
import { tasksUnderWay } from "../../output/status.ts";

/** In this time like failures gather, and a run that has nothing to wait for ends and prints the error itself. */
const GATHER_MS = 500;
/** With no task running, the run is most likely about to end, so it is given this many such times. */
const MAX_IDLE_WAITS = 6;

export class EarlyErrors {
  /** The error that stood for each group that has been printed. */
  readonly #shown = new Map<string, PlacedError>();
  readonly #found = new Map<PlacedError, Failed>();
  #unprinted: Failed[] = [];
  #timer: NodeJS.Timeout | undefined;
  #hasLeftOut = false;

  constructor(
    private readonly progress: Pick<Progress, "status" | "say" | "sayAsIs">,
    private readonly options: { readonly keepGoing: boolean; readonly interrupt: AbortSignal },
  ) {}

  readonly note = (failed: Failed): void => {
    const { error } = failed;
    if (error.cause instanceof NoAnswer || this.#found.has(error) || this.options.interrupt.aborted) return;
    this.#found.set(error, failed);
    this.#unprinted.push(failed);
    this.#timer ??= setTimeout(() => this.#print(1), GATHER_MS);
  };

  close(): void {
    clearTimeout(this.#timer);
  }

  /**
   * What to print at the run's end: in full what has not been printed, and briefly what has. An interrupted run has no
   * `failures` of its own, and is reminded of those found before.
   */
  atEnd(failures: readonly Failed[] = [...this.#found.values()]): string {
    return sanitize(showFailures(failures, { shown: new Set(this.#shown.values()) }));
  }

  #print(waits: number): void {
    const { progress, options } = this;
    if (options.interrupt.aborted) return;
    if (progress.status.running.size === 0 && waits < MAX_IDLE_WAITS) {
      this.#timer = setTimeout(() => this.#print(waits + 1), GATHER_MS);
      return;
    }
    const fresh = grouped(this.#unprinted, ({ error }) => groupKeyOf(error)).filter(
      ([{ error }]) => !this.#shown.has(groupKeyOf(error)),
    );
    this.#timer = undefined;
    this.#unprinted = [];
    const groups = fresh.slice(0, GROUPS_SHOWN - this.#shown.size);
    for (const [{ error }] of groups) this.#shown.set(groupKeyOf(error), error);
    if (groups.length > 0) {
      progress.sayAsIs(sanitize(showFailures(groups.flat())));
      const plan = options.keepGoing ? "going on with what does not depend on that" : "waiting for what is under way";
      progress.say(`${plan}: ${tasksUnderWay(progress.status)}; Ctrl-C ends the run now`);
    }
    if (groups.length < fresh.length && !this.#hasLeftOut) {
      this.#hasLeftOut = true;
      progress.say("there are errors with other causes too, which are left for the end");
    }
  }
}
