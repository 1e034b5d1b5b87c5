/** Sets a task up so that what its script leaves running is waited for, if it may still write an output. */
import { mkdirSync, writeFileSync } from "node:fs";
import { shellQuote } from "../../../util/shell.ts";
import { NOTES_FOLDER } from "../layout.ts";
import { OUTPUT_PATH } from "./evidence.ts";
import { NOTE_JOBS_SCRIPT, ON_EXIT_SCRIPT } from "./trap-scripts.ts";
import { MAX_QUIET_SECONDS, WAIT_FILE, WAIT_SCRIPT } from "./wait-script.ts";

/** How the script sees its task. Both fields are empty in a container or the sandbox, where all processes are its own. */
export interface TaskView {
  /** The task's folder, by a path with no special characters. */
  readonly root: string;
  readonly token: string;
}

export const RUNTIME_VIEW: TaskView = { root: "", token: "" };

/** These also match in quotes and comments, which costs a little time and changes nothing. */
const BACKGROUND = /(?<![&<>|])&(?![&>])|\bcoproc\b/g;
const SUBSTITUTION = /[<>]\(/;
/** The script may replace our EXIT trap, never reach it, or take a job off bash's list. */
const HIDES_JOBS = /\b(trap|exec|disown)\b/;
/** A function, here-document or coprocess, by which a background command can know what stands after its `&`. */
const LOOKS_AHEAD = /\(\s*\)|<<|\b(function|coproc)\b/;
const PLAIN_TEE = /[<>]\(\s*tee [^()$`;&|]*\)/g;
/** As in `while true; do sleep 1; done &`, with no way out. */
const ENDLESS_JOB =
  /\bwhile (true|:|sleep \S+)\s*[;\n]\s*do\b((?!\b(done|break|exit)\b)[^&]|>&)*done([^&;|\n]|>&)*&(?![&>])/g;
const OUTPUT = new RegExp(OUTPUT_PATH);

const notesOf = ({ root }: TaskView): string => `${root === "" ? "/millrace" : root}/${NOTES_FOLDER}`;

/**
 * Gives the text to put before the script, on its first line so that line numbers stay true, and writes what that needs.
 * A script that starts nothing in the background gets neither.
 */
export function prepareTraps(script: string, folder: string, view: TaskView): string {
  const hasJobs = script.search(BACKGROUND) >= 0;
  if (!hasJobs && !SUBSTITUTION.test(script)) return "";
  writeWaitScript(folder);
  writeFileSync(`${folder}/${NOTES_FOLDER}/note-jobs`, NOTE_JOBS_SCRIPT);
  writeFileSync(`${folder}/${NOTES_FOLDER}/on-exit`, ON_EXIT_SCRIPT);
  writeFileSync(`${folder}/${NOTES_FOLDER}/unlisted-subshells`, subshellsMayWrite(script) ? "writer\n" : "idle\n");

  const notes = notesOf(view);
  // Its last word keeps `$_` as it was.
  const noteJobs = `: "$(jobs -lr >|${notes}/jobs && . ${notes}/note-jobs)" "$_"`;
  const onExit = `(($? || !\${!:-0})) || { ${noteJobs}; . ${notes}/on-exit "${view.root}" "${view.token}"; }`;
  const onCommand = `((\${!:-0} == \${millrace_job:-0} || !(millrace_job = \${!:-0}))) || ${noteJobs}`;
  // The redirection keeps `set -x` from showing them.
  const trap = (code: string, event: string): string =>
    `trap ${shellQuote(`{ ${code} || :; } 2>/dev/null`)} ${event}; `;
  return trap(onExit, "EXIT") + (hasJobs && HIDES_JOBS.test(script) ? trap(onCommand, "DEBUG") : "");
}

/**
 * For subshells that are not among bash's jobs, such as `>(…)` and `( … & )`, whose text is therefore unknown.
 * Whatever may be such a subshell must be seen to be harmless.
 */
function subshellsMayWrite(script: string): boolean {
  const unlessWriting = (code: string): string => (OUTPUT.test(code) ? code : "");
  const text = script.replace(PLAIN_TEE, unlessWriting).replace(ENDLESS_JOB, unlessWriting);
  if (SUBSTITUTION.test(text)) return true;
  const last = Array.from(text.matchAll(BACKGROUND)).at(-1);
  return last !== undefined && (LOOKS_AHEAD.test(text) || OUTPUT.test(text.slice(0, last.index)));
}

export function writeWaitScript(folder: string): void {
  mkdirSync(`${folder}/${NOTES_FOLDER}`, { recursive: true });
  writeFileSync(`${folder}/${NOTES_FOLDER}/${WAIT_FILE}`, WAIT_SCRIPT);
}

/** Shell code that kills what a script left running. `group` is shell code for the script's process group. */
export const killCommand = (view: TaskView, group: string): string =>
  `"$BASH" -p ${notesOf(view)}/${WAIT_FILE} "${view.root}" "${group}" "${view.token}"`;

/** Like `killCommand`, but it first waits for whatever may still write an output. */
export const waitCommand = (view: TaskView, group: string): string =>
  `${killCommand(view, group)} ${MAX_QUIET_SECONDS}`;
