import { setImmediate } from "node:timers/promises";

/**
 * Small file operations are made synchronously, since each costs less than a trip to the thread pool. Loops of them
 * call `if (shouldYield()) await yieldToEventLoop()`, so that tasks, signals and the progress display never wait long.
 */
const SLICE_MS = 20;

let deadline = 0;
let nextTurn: Promise<void> | undefined;

export const shouldYield = (): boolean => performance.now() > deadline;

export function yieldToEventLoop(): Promise<void> {
  nextTurn ??= setImmediate().then(() => {
    nextTurn = undefined;
    deadline = performance.now() + SLICE_MS;
  });
  return nextTurn;
}

/**
 * Resolves once the handlers of the signals that have come so far have run. The event loop reads signals between two
 * rounds of immediates. A long computation takes SIGINT over, and would lose one that is still unread.
 */
export async function handleSignals(): Promise<void> {
  await setImmediate();
  await setImmediate();
}
