/** Words for what went wrong in a run. Many failures with one cause are said once. */

import { InputError, StoreError, TaskError } from "../../exec/failure.ts";
import { displayPath } from "../../exec/files/location.ts";
import { taskTitle } from "../../exec/task.ts";
import { grouped } from "../../util/grouped.ts";
import { shortId } from "../../util/short-id.ts";
import { plural, someOf, withCommas } from "../../util/words.ts";
import { ValueError } from "../../values/error.ts";
import { Panic, type PlacedError } from "../eval/failure.ts";
import { type Note, placeOf, showDiagnostic } from "../syntax/diagnostic.ts";
import { showDetails } from "./failed-script.ts";

export interface Failed {
  readonly error: PlacedError;
  /** The row of a batch, or the test, that it failed. */
  readonly row?: string | undefined;
}

export const GROUPS_SHOWN = 10;
const CALLS_SHOWN = 12;

function messageOf(cause: unknown): string {
  if (cause instanceof TaskError) return `task ${taskTitle(cause.site)} ${cause.message}`;
  if (cause instanceof Panic)
    return cause.code === undefined ? `panic: ${cause.message}` : `error ${cause.code}: ${cause.message}`;
  if (cause instanceof ValueError || cause instanceof InputError || cause instanceof StoreError) return cause.message;
  const detail = cause instanceof Error ? ((process.env.MILLRACE_DEBUG && cause.stack) ?? cause.message) : cause;
  return `internal error: ${detail}\nThis is a bug in Millrace. MILLRACE_DEBUG=1 shows where it happened.`;
}

/** Free text, such as a line of stderr, without the quoted names, paths and numbers that vary among like failures. */
const gist = (message: string): string => message.replace(/"[^"]*"|'[^']*'|\S*[\d/]\S*/g, "");

/** Equal for the failures that are shown as one. */
export function groupKeyOf({ cause, span }: PlacedError): string {
  // A missing image or tool is one failure, however many execs name it.
  if (cause instanceof StoreError || (cause instanceof InputError && cause.reason === undefined)) return cause.message;
  if (cause instanceof TaskError) {
    const lastLine = cause.details.stderrTail.slice(cause.details.stderrTail.lastIndexOf("\n") + 1);
    const withoutLabel = lastLine.replaceAll(cause.site.label, "");
    return `${placeOf(span)} ${cause.message} ${cause.details.command?.position.line} ${gist(withoutLabel)}`;
  }
  return `${placeOf(span)} ${cause instanceof InputError ? cause.reason : gist(messageOf(cause))}`;
}

interface Showing {
  /** Just the place and the cause, on one line. */
  readonly brief?: boolean;
  /** Errors that have been printed in full. The group of each gets only a reminder, which comes last. */
  readonly shown?: ReadonlySet<PlacedError>;
}

type Group = readonly [Failed, ...Failed[]];

export function showFailures(failures: readonly Failed[], { brief = false, shown = new Set() }: Showing = {}): string {
  if (brief)
    return failures.map(({ error }) => `${placeOf(error.span)}: ${messageOf(error.cause).split("\n")[0]}`).join("; ");
  const isShown = ({ error }: Failed): boolean => shown.has(error);
  const groups = grouped(failures, ({ error }) => groupKeyOf(error));
  const fresh = groups.filter((group) => !group.some(isShown));
  const texts = fresh.slice(0, GROUPS_SHOWN).map(showGroup);
  if (fresh.length > GROUPS_SHOWN)
    texts.push(`and failures with ${plural(fresh.length - GROUPS_SHOWN, "other cause")}`);
  const reminders = groups.filter((group) => group.some(isShown)).map((group) => remindOf(group, isShown(group[0])));
  if (reminders.length > 0) texts.push(reminders.join("\n"));
  return texts.join("\n\n");
}

function remindOf(group: Group, isFirstShown: boolean): string {
  const { cause, span } = group[0].error;
  const place = cause instanceof StoreError ? "millrace" : placeOf(span);
  const what = cause instanceof TaskError ? `task ${taskTitle(cause.site)} failed` : messageOf(cause).split("\n")[0];
  return [`${place}: ${what} (${isFirstShown ? "shown" : "like one shown"} above)`, ...closingLines(group)].join("\n");
}

function showGroup(group: Group): string {
  const { cause, span, calls } = group[0].error;
  if (cause instanceof StoreError) return `millrace: ${cause.message}`;
  const lines = [showDiagnostic({ severity: "error", message: messageOf(cause), span, notes: shortened(calls()) })];
  if (cause instanceof TaskError) lines.push(...showDetails(cause).map((line) => `  ${line}`));
  return [...lines, ...closingLines(group)].join("\n");
}

/** What else failed in the same way, and where to see more. */
function closingLines(group: Group): string[] {
  const { cause } = group[0].error;
  const lines: string[] = [];
  const subjects = new Set(group.map(({ error }) => subjectOf(error.cause)));
  const others = [...subjects].slice(1);
  if (others.length > 0)
    lines.push(
      `  and ${withCommas(others.length)} more like it: ${someOf(others, cause instanceof TaskError ? 8 : 3)}`,
    );
  const rows = [...new Set(group.flatMap(({ row }) => row ?? []))];
  if (rows.length > 0)
    lines.push(`  fails ${rows.length > 1 ? `${withCommas(rows.length)}: ` : ""}${someOf(rows, 10)}`);
  if (cause instanceof TaskError)
    lines.push(
      `  to see more: ${["logs", "inspect", "shell"].map((command) => `millrace ${command} ${shortId(cause.key)}`).join(", or ")}`,
    );
  if (cause instanceof TaskError && cause.details.keptFolder !== undefined)
    lines.push(`  what it wrote is kept in ${displayPath(cause.details.keptFolder, process.cwd())}`);
  return lines;
}

/** What tells a failure from the others of its group. */
function subjectOf(cause: unknown): string {
  if (cause instanceof TaskError) return taskTitle(cause.site);
  return cause instanceof InputError ? cause.subject : messageOf(cause);
}

function shortened(calls: readonly Note[]): readonly Note[] {
  const last = calls.at(-1);
  if (calls.length <= CALLS_SHOWN || !last) return calls;
  return [
    ...calls.slice(0, CALLS_SHOWN - 1),
    { ...last, message: `${last.message}, ${plural(calls.length - CALLS_SHOWN, "call")} further out` },
  ];
}
