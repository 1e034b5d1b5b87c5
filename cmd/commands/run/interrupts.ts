import { runInThisContext } from "node:vm";
import { statusForSignal } from "../../../exec/executors/exit-status.ts";
import { Cancelled } from "../../../exec/failure.ts";
import { errorCode } from "../../../exec/files/errors.ts";
import { printError } from "../../output/terminal.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Time for the event loop to learn which tasks ended during a computation, before the rest are stopped. */
const CATCH_UP_MS = 100;

/**
 * Under `nohup`, SIGHUP must be ignored. Node resets the signal at start-up, so the redirected output is the only sign.
 */
const isIgnored = (name: NodeJS.Signals): boolean => name === "SIGHUP" && !process.stderr.isTTY;

/** Turns the first signal into an orderly stop. A second ends the process at once, and its reaper ends the tasks. */
export class Interrupts {
  /** 128 plus the number of the first signal. Undefined until one has come. */
  code: number | undefined;
  readonly #aborter = new AbortController();

  constructor() {
    for (const name of SIGNALS) process.on(name, this.#handle);
  }

  get signal(): AbortSignal {
    return this.#aborter.signal;
  }

  /**
   * Runs a long computation, during which no signal handler can run. Node can abort it on SIGINT, and the run then
   * stops as usual. The other signals have their default effect meanwhile, which is to end the process.
   */
  readonly computing = <T>(compute: () => T): T => {
    if (this.code !== undefined) throw new Cancelled();
    const fatal = SIGNALS.filter((name) => name !== "SIGINT" && !isIgnored(name));
    for (const name of fatal) process.off(name, this.#handle);
    try {
      return breakingOnSigint(compute);
    } catch (error) {
      if (errorCode(error) !== "ERR_SCRIPT_EXECUTION_INTERRUPTED") throw error;
      this.code = statusForSignal("SIGINT");
      setTimeout(() => this.#aborter.abort(), CATCH_UP_MS).unref();
      throw new Cancelled();
    } finally {
      for (const name of fatal) process.on(name, this.#handle);
    }
  };

  close(): void {
    for (const name of SIGNALS) process.off(name, this.#handle);
  }

  readonly #handle = (name: NodeJS.Signals): void => {
    if (isIgnored(name)) return;
    if (this.code !== undefined) {
      printError("stopped at once");
      process.exit(this.code);
    }
    this.code = statusForSignal(name);
    this.#aborter.abort();
  };
}

/**
 * Lets Ctrl-C end a computation, which no handler could do while it holds the thread. Node can abort only a `vm`
 * script, and a script can reach the function only through a global.
 */
export function breakingOnSigint<T>(compute: () => T): T {
  Reflect.set(globalThis, "millraceCompute", compute);
  try {
    return runInThisContext("millraceCompute()", { breakOnSigint: true, displayErrors: false });
  } finally {
    Reflect.deleteProperty(globalThis, "millraceCompute");
  }
}
