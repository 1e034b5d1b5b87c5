import { appendFileSync, mkdirSync, writeFileSync } from "node:fs";
import { renderScript } from "../script/render.ts";
import type { Job } from "./executor.ts";
import { layOut, STDERR, STDOUT } from "./layout.ts";

/** The executors' own names in a task's folder. */
export const SCRIPT = "script";
export const WORK = "work";
export const SCRATCH = "tmp";

/**
 * Makes a task's folder, ready to run. `seenAs` is its path for the script: empty where it is the root.
 * The calls are synchronous because each costs less than a trip to the thread pool.
 */
export function prepareFolder(job: Job, folder: string, seenAs: string): Promise<void> {
  const paths = layOut(job.script).holes.map((hole) => hole.map((path) => `${seenAs}/${path}`));
  const script = renderScript(job.script, paths);
  mkdirSync(folder);
  for (const name of ["return", WORK, SCRATCH]) mkdirSync(`${folder}/${name}`);
  writeFileSync(`${folder}/${SCRIPT}`, script);
  return job.stage(folder);
}

/** After a failure: throws ENOSPC if the disk is to blame rather than the script, and sees that both logs exist. */
export function checkRoom(folder: string): void {
  for (const log of [STDOUT, STDERR]) appendFileSync(`${folder}/${log}`, "");
  writeFileSync(`${folder}/room`, Buffer.alloc(8192));
}
