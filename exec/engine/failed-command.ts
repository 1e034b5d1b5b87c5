import type { Ended } from "../executors/executor.ts";
import { readLastCommand } from "../executors/last-command.ts";
import { layOut, SCRIPT } from "../executors/layout.ts";
import type { FailedCommand } from "../failure.ts";
import { CommandFinder } from "../script/failed-command.ts";
import type { TaskRequest } from "../task.ts";

/** How bash starts a complaint of its own, such as of a syntax error or an unset variable. */
const BASH_MESSAGE = new RegExp(`^(?:\\S*/)?${SCRIPT}: line (\\d+): `);
/** What a script exits with when the kernel has killed one of its programs. */
const KILLED = 137;

/** The command that ended a script, if that can be told. */
export function failedCommandOf(
  { script, written }: TaskRequest,
  { folder, failure, isIsolated }: Ended,
  stderrTail: string,
): FailedCommand | undefined {
  if (!written || (failure?.kind !== "exit" && failure?.kind !== "out-of-memory")) return undefined;
  const status = failure.kind === "exit" ? failure.status : KILLED;
  const finder = new CommandFinder(script, written, layOut(script).holes);
  const last = readLastCommand(folder, isIsolated, status);
  const found = last && finder.find(last, status);
  const complaint = BASH_MESSAGE.exec(stderrTail.slice(stderrTail.lastIndexOf("\n") + 1));
  // When bash cannot start a command, it still takes the one before for its last.
  const hasStarted = last?.statuses.includes(status);
  return complaint && !(found && hasStarted) ? finder.onLine(Number(complaint[1]), status) : found;
}
