import { setImmediate } from "node:timers/promises";

/**
 * Small file operations are made synchronously, since each costs less than a trip to the thread pool. Loops of them
 * call `if (overdue()) await breathe()`, so that tasks, signals and the progress display never wait long.
 */
const SLICE_MS = 20;

let deadline = 0;
let breath: Promise<void> | undefined;

export const overdue = (): boolean => performance.now() > deadline;

export function breathe(): Promise<void> {
  breath ??= setImmediate().then(() => {
    breath = undefined;
    deadline = performance.now() + SLICE_MS;
  });
  return breath;
}
