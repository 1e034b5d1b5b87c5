/** Decodes the exit statuses that a shell reports, in which 128 + N may mean that signal N killed the command. */
import { constants } from "node:os";
import type { TaskFailure } from "../failure.ts";

const SIGNAL_BASE = 128;

/** The status that a shell reports for a command which this signal killed: 130 for SIGINT. */
export const statusForSignal = (signal: NodeJS.Signals): number => SIGNAL_BASE + constants.signals[signal];

/**
 * How a command ended. `report` is what its parent bash printed about that, if anything.
 *
 * Bash gives 137 both for `exit 137` and for SIGKILL, so only the report tells them apart. A killed command always has
 * one. A command that exited has none, or one that repeats the status, as in `[1]+  Exit 137  ...`.
 */
export function decodeStatus(status: number, report: string | undefined): TaskFailure | undefined {
  if (status === 0) return undefined;
  const exit: TaskFailure = { kind: "exit", status };
  const hasExited = !report || new RegExp(`^\\[\\d+\\]\\D+${status}\\s`).test(report);
  return hasExited ? exit : assumeSignal(exit);
}

/** Reads an exit status above 128 as a signal. A container engine exits so when its container is killed. */
export function assumeSignal(failure: TaskFailure): TaskFailure {
  if (failure.kind !== "exit" || failure.status <= SIGNAL_BASE) return failure;
  const number = failure.status - SIGNAL_BASE;
  const name = Object.entries(constants.signals).find(([, value]) => value === number)?.[0];
  return { kind: "signal", signal: name ?? `SIG${number}` };
}
