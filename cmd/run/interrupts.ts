import { constants } from "node:os";
import { tell } from "../terminal.ts";

const SIGNALS = ["SIGINT", "SIGTERM", "SIGHUP"] as const;

/** Turns the first signal into an orderly stop. A second ends the process at once, and its warden ends the tasks. */
export class Interrupts {
  /** The exit code that the signal calls for, once one has come. */
  code: number | undefined;
  readonly #aborter = new AbortController();

  constructor() {
    this.#listen();
  }

  get signal(): AbortSignal {
    return this.#aborter.signal;
  }

  /** A handler cannot run while the thread computes, so for that time a signal has its default effect. */
  readonly computing = <T>(compute: () => T): T => {
    this.close();
    try {
      return compute();
    } finally {
      this.#listen();
    }
  };

  close(): void {
    for (const name of SIGNALS) process.off(name, this.#handle);
  }

  #listen(): void {
    for (const name of SIGNALS) process.on(name, this.#handle);
  }

  readonly #handle = (name: NodeJS.Signals): void => {
    // Node undoes what `nohup` does to the signal, but not what it does to the output.
    if (name === "SIGHUP" && !process.stderr.isTTY) return;
    if (this.code !== undefined) {
      tell("stopped at once");
      process.exit(this.code);
    }
    this.code = 128 + constants.signals[name];
    this.#aborter.abort();
  };
}
