/** Makes a task's folder, and reads what was left in it. */
import { closeSync, constants, ftruncateSync, mkdirSync, openSync, readFileSync, writeFileSync } from "node:fs";
import { isDiskFull } from "../files/errors.ts";
import { renderScript } from "../script/render.ts";
import { syntaxOf } from "../script/template.ts";
import type { Job, Mount } from "./executor.ts";
import { errorTrap, onFailedExit, wouldSeeTraps } from "./last-command.ts";
import { isNamed, layOut, SCRIPT, type ScriptPaths, WORK } from "./layout.ts";
import { type TaskView, watchLeftovers } from "./leftovers/notes.ts";
import { prepareNamedOutputs } from "./named-outputs.ts";
import { trap } from "./traps.ts";

/** The task's folder for temporary files. */
export const SCRATCH = "tmp";

/** Used folders that can be recycled. See `local/spare-folders.ts`. */
interface Spares {
  take(path: string, argFolders: ReadonlySet<string>): boolean;
}

/**
 * Makes a task's folder, ready to run.
 * The calls are synchronous because each costs less than a trip to the thread pool.
 */
export function prepareFolder(job: Job, folder: string, view: TaskView, spares?: Spares): Promise<readonly Mount[]> {
  const { holes, outputs } = layOut(job.script);
  const text = renderScript(
    job.script,
    holes.map((hole) => hole.map((path) => `${view.root}/${path}`)),
  );
  if (!spares?.take(folder, argFoldersOf(holes))) {
    for (const name of ["", "return", WORK, SCRATCH]) mkdirSync(`${folder}/${name}`);
  }
  const namedOutputs = [...outputs.values()].filter(isNamed);
  prepareNamedOutputs(folder, namedOutputs);
  const watched = watchLeftovers(text, folder, view, namedOutputs.length > 0);
  // Bash quotes the line that has a syntax error, and our traps would bury what the user wrote there.
  const isBare = !watched && (syntaxOf(job.script).problem !== undefined || wouldSeeTraps(text));
  const onExit = `case $? in 0) ${watched?.onSuccess ?? ":"};; *) ${onFailedExit(view)};; esac`;
  const script = Buffer.from(isBare ? text : trap(onExit, "EXIT") + errorTrap(text, view) + (watched?.text ?? text));
  // A recycled folder has an old script. Overwriting and then truncating it keeps its disk block, which is quicker.
  const descriptor = openSync(`${folder}/${SCRIPT}`, constants.O_WRONLY | constants.O_CREAT);
  try {
    writeFileSync(descriptor, script);
    ftruncateSync(descriptor, script.length);
  } finally {
    closeSync(descriptor);
  }
  return job.stage(folder);
}

/** The folders below `arg` that hold inputs: `2` for `arg/2/0`. */
const argFoldersOf = (holes: ScriptPaths["holes"]): Set<string> =>
  new Set(holes.flatMap((paths) => paths.find((path) => path.startsWith("arg/"))?.split("/")[1] ?? []));

/** Reads a small file that a job left. Undefined if there is none, or the script has put it out of reach. */
export function readNote(path: string): string | undefined {
  try {
    return readFileSync(path, "utf8").trim();
  } catch {
    return undefined;
  }
}

/** Less free space than this counts as none, since clearing up after other tasks may have made a little since. */
const LEAST_ROOM = 2 ** 20;

/** To be called after a task fails. Throws if the disk is full, since then the script is not to blame. */
export function throwIfDiskFull(folder: string): void {
  try {
    writeFileSync(`${folder}/room`, Buffer.alloc(LEAST_ROOM), { flag: "wx" });
  } catch (error) {
    // Anything else is the script's doing: it may have removed its own folder.
    if (isDiskFull(error)) throw error;
  }
}
