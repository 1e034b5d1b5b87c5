import { statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";

export const STORE_NAME = ".millrace";

/** A Millrace that runs inside a task must not find the store that the task belongs to. */
const HOLDS_TASKS = /\/\.millrace\/(work|jobs)$/;

/** The nearest store upward, or else where a new one goes. */
export function findStore(cwd: string): string {
  const start = resolve(cwd);
  for (let folder = start; ; folder = dirname(folder)) {
    if (isFolder(join(folder, STORE_NAME))) return join(folder, STORE_NAME);
    if (folder === dirname(folder) || HOLDS_TASKS.test(folder)) return join(start, STORE_NAME);
  }
}

function isFolder(path: string): boolean {
  try {
    return statSync(path, { throwIfNoEntry: false })?.isDirectory() ?? false;
  } catch {
    return false;
  }
}
