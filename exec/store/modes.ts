/** SQLite makes its files with mode 644 whatever the umask, which would keep a group from sharing a store. */
import { chmodSync, closeSync, openSync, statSync } from "node:fs";
import { errorCode } from "../files/errors.ts";

const OWNER_WRITE = 0o200;
const GROUP_AND_OTHER_WRITE = 0o022;

/**
 * Makes an empty database with the mode that the umask gives, which SQLite copies to the files that it adds beside it.
 * An existing file must not be opened: closing it would release every lock that this process has on it.
 */
export function createDatabaseFile(path: string): void {
  try {
    closeSync(openSync(path, "wx"));
  } catch (error) {
    if (errorCode(error) !== "EEXIST") throw error;
  }
}

/** Lets those who may write the file `model` write a database of ours too. Release 0.1 made its index without that. */
export function shareDatabaseLike(path: string, model: string): void {
  const wanted = statSync(model).mode & GROUP_AND_OTHER_WRITE;
  if (wanted === 0) return;
  for (const file of [path, `${path}-wal`, `${path}-shm`]) {
    try {
      const { mode, uid } = statSync(file);
      const isOursToWrite = uid === process.geteuid?.() && (mode & OWNER_WRITE) !== 0;
      if (isOursToWrite && (mode & wanted) !== wanted) chmodSync(file, mode | wanted);
    } catch (error) {
      // The file is absent, or its file system keeps no modes.
      if (errorCode(error) === undefined) throw error;
    }
  }
}
