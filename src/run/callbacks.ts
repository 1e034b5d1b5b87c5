/** Calls a library user's callbacks and catches their errors, which the engine would otherwise mistake for its own. */
export class Callbacks {
  /** The first error. It is wrapped, since even `undefined` can be thrown. */
  #failure: { readonly error: unknown } | undefined;
  readonly #aborter = new AbortController();
  readonly #pending = new Set<Promise<void>>();

  constructor(private readonly callerSignal: AbortSignal | undefined) {
    if (callerSignal?.aborted) this.#abort();
    callerSignal?.addEventListener("abort", this.#abort);
  }

  /** Aborts when the caller's signal does, or when a callback fails. */
  get signal(): AbortSignal {
    return this.#aborter.signal;
  }

  /** Once a callback has failed, none is called again. */
  call<T>(callback: ((argument: T) => unknown) | undefined, argument: T): void {
    if (!callback || this.#failure) return;
    try {
      const returned = callback(argument);
      if (returned === undefined) return;
      const settled: Promise<void> = Promise.resolve(returned)
        .catch(this.#fail)
        .then(() => void this.#pending.delete(settled));
      this.#pending.add(settled);
    } catch (error) {
      this.#fail(error);
    }
  }

  /** Waits for the promises that callbacks returned, unless the run is aborted. Rejects with the first error. */
  async finish(): Promise<void> {
    if (!this.signal.aborted) {
      const aborted = new Promise((resolve) => this.signal.addEventListener("abort", resolve));
      await Promise.race([Promise.all(this.#pending), aborted]);
    }
    this.callerSignal?.removeEventListener("abort", this.#abort);
    if (this.#failure) throw this.#failure.error;
  }

  readonly #abort = (): void => this.#aborter.abort();

  readonly #fail = (error: unknown): void => {
    this.#failure ??= { error };
    // The engine is in the middle of the step that it reported, and expects an interrupt only between steps.
    queueMicrotask(this.#abort);
  };
}
