const MAX_TICK_MS = 1000;
const MIN_TICKS = 10;

/**
 * A timeout that counts only the time in which this process runs.
 *
 * After a suspension, as by Ctrl-Z and `fg`, a plain timer fires at once, before Node reads the answer that arrived
 * meanwhile. This one counts short ticks, so a suspension of any length uses up one tick at most.
 */
export class AwakeTimer {
  readonly #interval: NodeJS.Timeout;
  #ticks = 0;

  constructor(timeoutMs: number, onTimeout: () => void) {
    const ticksNeeded = Math.max(MIN_TICKS, Math.ceil(timeoutMs / MAX_TICK_MS));
    const tick = (): void => {
      if (++this.#ticks === ticksNeeded) onTimeout();
    };
    this.#interval = setInterval(tick, timeoutMs / ticksNeeded);
  }

  /** Starts the count again. */
  reset(): void {
    this.#ticks = 0;
    this.#interval.refresh();
  }

  cancel(): void {
    clearInterval(this.#interval);
  }
}
