import type { Ended } from "../executors/executor.ts";
import { readLastCommand } from "../executors/last-command.ts";
import { layOut, SCRIPT } from "../executors/layout.ts";
import type { FailedCommand } from "../failure.ts";
import { CommandFinder, leavesStatuses } from "../script/failed-command.ts";
import type { TaskRequest } from "../task.ts";

/** How bash starts a complaint of its own, such as of a syntax error or an unset variable. */
const BASH_MESSAGE = new RegExp(`^(?:\\S*/)?${SCRIPT}: line (\\d+): `);
/** Complaints at which bash always ends the script. After any other it may have gone on, as in `cd x || true`. */
const FATAL = /syntax error|unexpected EOF|unbound variable|bad substitution|parameter (null or )?not set/;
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
  if (found && last.statuses.includes(status) && !leavesStatuses(last)) return found;

  // When bash cannot start a command, it takes the one before for its last. Only its complaint then has the right line.
  const complaint = BASH_MESSAGE.exec(stderrTail.slice(stderrTail.lastIndexOf("\n") + 1));
  const complained = complaint && finder.onLine(Number(complaint[1]), status);
  if (!complained) return found;
  if (FATAL.test(complaint.input.slice(complaint[0].length))) return complained;
  if (!last) return undefined;
  if (!leavesStatuses(last)) return last.statuses.includes(status) ? undefined : complained;
  // An `exit` or a test that comes after the complaint has ended the script itself.
  return found && found.position.line < complained.position.line ? complained : found;
}
