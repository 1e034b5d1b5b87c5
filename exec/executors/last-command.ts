/** Has a script's bash note the command at which it failed, and reads that note. */
import { readFileSync } from "node:fs";
import type { LastCommand } from "../script/failed-command.ts";
import { NOTES_FOLDER } from "./layout.ts";
import type { TaskView } from "./leftovers/notes.ts";
import { trap } from "./traps.ts";

const NOTE = "last-command";

/** A runtime mounts only the notes folder. On the host that folder is seldom needed, and to make it would slow small tasks. */
const notePath = ({ root }: TaskView): string =>
  root === "" ? `/millrace/${NOTES_FOLDER}/${NOTE}` : `${root}/${NOTE}`;

/** Appends the fields `STATUS LINE COMMAND STAGE_STATUS... ""`, each ended by a NUL. */
const noteCode = (line: string, view: TaskView): string =>
  `builtin printf "%s\\0" "$?" "${line}" "$BASH_COMMAND" "\${PIPESTATUS[@]}" "" >>${notePath(view)}`;

/**
 * Code for the EXIT trap of a script that has failed. That trap knows no line, but it also sees an `exit`, and a failure
 * in a function or early in `a && b`.
 */
export const onFailedExit = (view: TaskView): string => noteCode("", view);

/** Whether a script may turn on a shell option, by its letter or its name. */
const maySet = (script: string, letter: string, name: string): boolean =>
  new RegExp(`\\b(set|shopt)(?=\\s)[^;&|\\n]*\\s(-[a-zA-Z]*${letter}|${name}\\b)`).test(script);

/** Whether a script echoes, traces or lists what its shell runs, so that our traps could end up in its outputs. */
export const wouldSeeTraps = (script: string): boolean =>
  maySet(script, "v", "verbose") ||
  script.includes("BASH_XTRACEFD") ||
  /\btrap[ \t]*(-p|[|>);`]|$)/m.test(script) ||
  /\btrap\s[\s\S]*\bDEBUG\b/.test(script);

/**
 * An ERR trap, which knows the line. It notes only a failure that ends the script. Under `set -E` subshells would
 * inherit it, and then start a further process for their last command, so such a script gets none.
 */
export const errorTrap = (script: string, view: TaskView): string =>
  maySet(script, "E", "errtrace")
    ? ""
    : trap(`case $BASH_SUBSHELL$- in 0*e*) ${noteCode("$LINENO", view)};; esac`, "ERR");

/** Undefined if bash noted no failure with this status, as when the script has traps of its own. */
export function readLastCommand(folder: string, isIsolated: boolean, status: number): LastCommand | undefined {
  let note: string;
  try {
    note = readFileSync(`${folder}/${isIsolated ? `${NOTES_FOLDER}/` : ""}${NOTE}`, "utf8");
  } catch {
    return undefined;
  }
  const [noted, line, text, ...rest] = note.split("\0");
  if (Number(noted) !== status || text === undefined) return undefined;
  return { line: line ? Number(line) : undefined, text, statuses: rest.slice(0, rest.indexOf("")).map(Number) };
}
