import { closeSync, fsync, openSync } from "node:fs";
import { errorCode } from "./errors.ts";

/** Resolves when a file's bytes, or a folder's names, would survive a power cut. */
export async function syncPath(path: string): Promise<void> {
  let descriptor: number | undefined;
  try {
    // Only the sync itself goes to the thread pool, since a trip there costs more than opening does.
    descriptor = openSync(path, "r");
    await fsyncLater(descriptor);
  } catch (error) {
    // It was just removed, or is a folder on a network file system that cannot sync one.
    if (errorCode(error) !== "ENOENT" && errorCode(error) !== "EINVAL") throw error;
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}

const fsyncLater = (descriptor: number): Promise<void> =>
  new Promise((resolve, reject) => fsync(descriptor, (error) => (error ? reject(error) : resolve())));
