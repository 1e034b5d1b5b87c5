/** Sets a task up so that what its script leaves running is waited for, if it may still write an output. */
import { mkdirSync, writeFileSync } from "node:fs";
import { NOTES_FOLDER } from "../layout.ts";
import { quietly, trap } from "../traps.ts";
import {
  harmlessVariables,
  hasJobs,
  hasSubstitutions,
  killsProcesses,
  sinksOf,
  subshellsMayWrite,
} from "./script-text.ts";
import { CHECK_JOBS_SCRIPT, NOTE_JOBS_SCRIPT, ON_EXIT_SCRIPT, ON_SINK_EXIT_SCRIPT } from "./trap-scripts.ts";
import { MAX_QUIET_SECONDS, WAIT_FILE, WAIT_SCRIPT } from "./wait-script.ts";

/** How the script sees its task. Both fields are empty in a container or the sandbox, where all processes are its own. */
export interface TaskView {
  /** The task's folder, by a path with no special characters. */
  readonly root: string;
  readonly token: string;
}

export const RUNTIME_VIEW: TaskView = { root: "", token: "" };

const notesOf = ({ root }: TaskView): string => `${root === "" ? "/millrace" : root}/${NOTES_FOLDER}`;

/** A script, set up to notice what it starts in the background. */
export interface WatchedScript {
  readonly text: string;
  /** Code for its EXIT trap, if it has succeeded. */
  readonly onSuccess: string;
}

/**
 * Adds traps to a script, and writes the notes that they need. Undefined for a script that starts nothing in the
 * background. If it has named outputs, any command may write them.
 */
export function watchLeftovers(
  script: string,
  folder: string,
  view: TaskView,
  hasNamedOutputs: boolean,
): WatchedScript | undefined {
  if (!hasJobs(script) && !hasSubstitutions(script)) return undefined;
  writeWaitScript(folder);
  const write = (name: string, text: string): void => writeFileSync(`${folder}/${NOTES_FOLDER}/${name}`, text);
  const harmless = harmlessVariables(script);
  write("note-jobs", NOTE_JOBS_SCRIPT);
  write("check-jobs", CHECK_JOBS_SCRIPT);
  write("on-exit", ON_EXIT_SCRIPT);
  write("on-sink-exit", ON_SINK_EXIT_SCRIPT);
  write("harmless-variables", [...harmless].join(" "));
  write("unlisted-subshells", hasNamedOutputs || subshellsMayWrite(script) ? "writer\n" : "idle\n");
  write("kills", killsProcesses(script) ? "yes\n" : "");

  let text = script;
  const writers = sinksOf(script, harmless).filter(({ mayNameOutput }) => mayNameOutput || hasNamedOutputs);
  for (const { start, greps } of writers.reverse()) {
    const onExit = `. ${notesOf(view)}/on-sink-exit $? ${greps ? "greps" : "plain"}`;
    text = text.slice(0, start) + trap(onExit, "EXIT") + text.slice(start);
  }
  const notes = notesOf(view);
  const onExit = `${noteJobs(notes, "all")}; . ${notes}/on-exit "${view.root}" "${view.token}"`;
  return { text: jobTraps(script, notes) + text, onSuccess: `((!\${!:-0})) || { ${onExit}; }` };
}

/** Its last word keeps `$_` as it was. */
const noteJobs = (notes: string, which: "new" | "all"): string =>
  `: "$(jobs -l >|${notes}/jobs && . ${notes}/note-jobs ${which})" "$_"`;

function jobTraps(script: string, notes: string): string {
  if (!hasJobs(script)) return "";
  // The script may replace our EXIT trap or never reach it, and bash forgets a job that is disowned or killed.
  const onCommand = `((\${!:-0} == \${millrace_job:-0} || !(millrace_job = \${!:-0}))) || ${noteJobs(notes, "new")}`;
  const traps = trap(onCommand, "DEBUG");
  if (!/\bwait\b/.test(script)) return traps;

  // A script that waits for a job has dealt with its status, even by a bare `wait`, which bash defines to ignore it.
  const noteWaited = (words: string): string => `printf -v millrace_waited '%s ' "\${millrace_waited-}" ${words}`;
  const noteAll = `${noteJobs(notes, "new")}; ${noteWaited(`"$(<${notes}/job-kinds)"`)}`;
  const beforeWait = `if (($#)); then ${noteWaited('"$@"')}; elif ((!BASH_SUBSHELL)); then ${noteAll}; fi`;
  return `function wait { ${quietly(beforeWait)}; builtin wait "$@"; }; ${traps}`;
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
