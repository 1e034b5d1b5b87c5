/**
 * The folder of a batch job, `jobs/KEY/NAME` in the store. It outlives a run that is killed, and a later run, perhaps of
 * a later release, adopts the job through it. So the names of the folder and of its files must never change.
 *
 * Each attempt has a folder of its own, because after a node fails its old process may still write.
 */
import { existsSync, lstatSync, readdirSync, rmdirSync, rmSync, statSync } from "node:fs";
import { basename, dirname } from "node:path";
import { removeTree } from "../../files/remove.ts";
import { readNote } from "../folder.ts";
import { linkHolderOf } from "./node-link.ts";
import type { BatchScheduler, Submitted } from "./scheduler.ts";

/** How a job went is kept in these files, so that nothing depends on the scheduler remembering it. */
export const JOB_FILES = {
  script: "job",
  /** What the submitting command printed, which holds the job's id. */
  receipt: "job-id",
  /** Empty. Its mtime is when the job started. */
  started: "job-started",
  /** The task's exit status, written last. */
  status: "job-status",
  /** What bash printed about the task's end, which tells a signal from an exit. */
  report: "job-report",
  /** Empty. It exists if the job script ended the task at its timeout. */
  timedOut: "job-timed-out",
  /** The scheduler's own messages. */
  log: "job-log",
};

/** Undefined if there is no such file. */
export const readJobFile = (folder: string, file: keyof typeof JOB_FILES): string | undefined =>
  readNote(`${folder}/${JOB_FILES[file]}`);

export function startTimeIn(folder: string): number | undefined {
  try {
    return statSync(`${folder}/${JOB_FILES.started}`).mtimeMs;
  } catch {
    // The job has not started, or its script has locked the folder.
    return undefined;
  }
}

function submittedIn(folder: string, scheduler: BatchScheduler): Submitted | undefined {
  const receipt = readJobFile(folder, "receipt");
  const id = receipt === undefined ? undefined : scheduler.parseReceipt(receipt);
  return id === undefined ? undefined : { id, name: basename(folder), folder };
}

/**
 * Finds the job that a killed run left in `jobs/KEY`, and removes the other attempts' folders there.
 * The caller holds the task's claim, so no other process is using them.
 */
export async function adoptFrom(taskFolder: string, scheduler: BatchScheduler): Promise<Submitted | undefined> {
  const folders = existsSync(taskFolder) ? readdirSync(taskFolder).map((name) => `${taskFolder}/${name}`) : [];
  const adopted = folders.map((folder) => submittedIn(folder, scheduler)).find(Boolean);
  for (const folder of folders) if (folder !== adopted?.folder) await removeTree(folder).catch(() => {});
  return adopted;
}

export function preventAdoption(folder: string): void {
  rmSync(`${folder}/${JOB_FILES.receipt}`, { force: true });
}

export async function discardJobFolder(folder: string): Promise<void> {
  // A job that ran on this machine, and was killed outright, has left its link.
  const holder = linkHolderOf(folder);
  if (lstatSync(holder, { throwIfNoEntry: false })?.uid === process.geteuid?.()) await removeTree(holder);
  await removeTree(folder);
  try {
    rmdirSync(dirname(folder));
  } catch {
    // The next attempt has its folder there.
  }
}
