import { closeSync, constants, ftruncateSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { isDiskFull } from "../files/errors.ts";
import { renderScript } from "../script/render.ts";
import type { Job } from "./executor.ts";
import { layOut, SCRIPT } from "./layout.ts";
import { prepareTraps, type TaskView } from "./leftovers/notes.ts";

/** The executors' own names in a task's folder. */
export const WORK = "work";
export const SCRATCH = "tmp";

interface Spares {
  take(path: string, mentions: ReadonlySet<string>): boolean;
}

/**
 * Makes a task's folder, ready to run.
 * The calls are synchronous because each costs less than a trip to the thread pool.
 */
export function prepareFolder(job: Job, folder: string, view: TaskView, spares?: Spares): Promise<void> {
  const { holes } = layOut(job.script);
  const text = renderScript(
    job.script,
    holes.map((hole) => hole.map((path) => `${view.root}/${path}`)),
  );
  const mentions = new Set(holes.flatMap(([path]) => (path?.startsWith("arg/") ? (path.split("/")[1] ?? []) : [])));
  if (!spares?.take(folder, mentions)) for (const name of ["", "return", WORK, SCRATCH]) mkdirSync(`${folder}/${name}`);
  const script = Buffer.from(prepareTraps(text, folder, view) + text);
  // A spare's script is written over and then cut to length: emptying it first would free its block.
  const descriptor = openSync(`${folder}/${SCRIPT}`, constants.O_WRONLY | constants.O_CREAT);
  try {
    writeFileSync(descriptor, script);
    ftruncateSync(descriptor, script.length);
  } finally {
    closeSync(descriptor);
  }
  return job.stage(folder);
}

/** After a failure: throws if a full disk is to blame rather than the script. */
export function checkRoom(folder: string): void {
  try {
    writeFileSync(`${folder}/room`, Buffer.alloc(8192), { flag: "wx" });
  } catch (error) {
    // Anything else is the script's doing: it may have removed its own folder.
    if (isDiskFull(error)) throw error;
  }
}
