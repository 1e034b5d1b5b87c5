import type { TaskFailure } from "../../failure.ts";
import type { Launcher } from "./launcher.ts";

const MAX_TIMER_MS = 2 ** 31 - 1;
const LAUNCHER_TICK_SECONDS = 0.01;

/** How a command ended: undefined is success. */
export type Ending = TaskFailure | "interrupted" | undefined;

/** What to do on each interrupt. One listener serves all tasks: adding one takes time in step with their number. */
const interruptHandlers = new WeakMap<AbortSignal, Set<() => void>>();

function handlersOf(interrupt: AbortSignal): Set<() => void> {
  const known = interruptHandlers.get(interrupt);
  if (known) return known;
  const handlers = new Set<() => void>();
  interruptHandlers.set(interrupt, handlers);
  interrupt.addEventListener("abort", () => {
    for (const handler of handlers) handler();
  });
  return handlers;
}

/**
 * A task's time limit, which its script and the wait for its background processes share. The verdict is the same whether
 * or not this process was awake at the deadline, because it goes by how long the launcher says that a command took.
 */
export class TimeLimit {
  /** How long the commands have taken so far. */
  wallSeconds = 0;
  #usedSeconds = 0;

  constructor(private readonly seconds: number | undefined) {}

  /** Runs a command. If the time runs out or `interrupt` fires, it resolves at once and leaves the command running. */
  run(launcher: Launcher, command: string, interrupt: AbortSignal): Promise<Ending> {
    const { seconds } = this;
    const startedAt = performance.now();
    const running = launcher.run(command);
    return new Promise((resolve) => {
      const handlers = handlersOf(interrupt);
      let timer: NodeJS.Timeout | undefined;
      const onInterrupt = (): void => end("interrupted");
      const wallBefore = this.wallSeconds;
      // Node's clock is the finer, but it may hear of the end late.
      const end = (ending: Ending, atMostSeconds = Infinity): void => {
        this.wallSeconds = wallBefore + Math.min(elapsedSeconds(), atMostSeconds);
        clearTimeout(timer);
        handlers.delete(onInterrupt);
        resolve(ending);
      };
      const elapsedSeconds = (): number => (performance.now() - startedAt) / 1000;
      const watch = (limit: number): void => {
        const leftMs = (limit - this.#usedSeconds - elapsedSeconds()) * 1000;
        if (leftMs > 0) timer = setTimeout(watch, Math.min(leftMs, MAX_TIMER_MS), limit);
        // Timers fire before input is read, so the launcher's report may be waiting. Two turns of the loop read it.
        else setImmediate(() => setImmediate(() => end({ kind: "timeout", seconds: limit })));
      };
      if (seconds !== undefined) watch(seconds);
      handlers.add(onInterrupt);
      if (interrupt.aborted) onInterrupt();
      void running.then((failure) => {
        // The launcher's clock goes on while the whole machine sleeps, and Node's does not.
        this.#usedSeconds += Math.min(launcher.seconds, elapsedSeconds());
        const isLate = seconds !== undefined && this.#usedSeconds > seconds;
        const atMostSeconds = launcher.alive ? launcher.seconds + LAUNCHER_TICK_SECONDS : Infinity;
        end(isLate ? { kind: "timeout", seconds } : failure, atMostSeconds);
      });
    });
  }
}
