import { appendFileSync, closeSync, constants, ftruncateSync, mkdirSync, openSync, writeFileSync } from "node:fs";
import { renderScript } from "../script/render.ts";
import type { Job } from "./executor.ts";
import { layOut, STDERR, STDOUT } from "./layout.ts";

/** The executors' own names in a task's folder. */
export const SCRIPT = "script";
export const WORK = "work";
export const SCRATCH = "tmp";

interface Spares {
  take(path: string, mentions: ReadonlySet<string>): boolean;
}

/**
 * Makes a task's folder, ready to run. `seenAs` is its path for the script: empty where it is the root.
 * The calls are synchronous because each costs less than a trip to the thread pool.
 */
export function prepareFolder(job: Job, folder: string, seenAs: string, spares?: Spares): Promise<void> {
  const { holes } = layOut(job.script);
  const script = Buffer.from(
    renderScript(
      job.script,
      holes.map((hole) => hole.map((path) => `${seenAs}/${path}`)),
    ),
  );
  const mentions = new Set(holes.flatMap(([path]) => (path?.startsWith("arg/") ? (path.split("/")[1] ?? []) : [])));
  if (!spares?.take(folder, mentions)) for (const name of ["", "return", WORK, SCRATCH]) mkdirSync(`${folder}/${name}`);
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

/** After a failure: throws ENOSPC if the disk is to blame rather than the script, and sees that both logs exist. */
export function checkRoom(folder: string): void {
  for (const log of [STDOUT, STDERR]) appendFileSync(`${folder}/${log}`, "");
  writeFileSync(`${folder}/room`, Buffer.alloc(8192));
}
