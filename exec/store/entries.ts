import { type Dirent, lstatSync, readdirSync } from "node:fs";
import { errorCode } from "../files/errors.ts";

/** What a folder of the store holds. A link is not followed, since what it leads to is not ours to delete. */
export function entriesOf(folder: string): Dirent[] {
  try {
    return lstatSync(folder).isDirectory() ? readdirSync(folder, { withFileTypes: true }) : [];
  } catch (error) {
    if (errorCode(error) === "ENOENT") return [];
    throw error;
  }
}

/** Does a piece of cleaning up. What the system refuses, such as another user's files, is left for another time. */
export async function tryCleaning(clean: () => void | Promise<void>): Promise<void> {
  try {
    await clean();
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
  }
}

/** True only if the system says that nothing is there. A path that we may not look at could be there. */
export function isAbsent(path: string): boolean {
  try {
    return lstatSync(path, { throwIfNoEntry: false }) === undefined;
  } catch (error) {
    return errorCode(error) === "ENOTDIR";
  }
}
