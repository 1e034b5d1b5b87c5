import { StoreError } from "../failure.ts";
import { errorCode, isDiskFull, systemReason } from "../files/errors.ts";

const isOutOfRoom = (error: unknown): boolean => isDiskFull(error) || errorCode(error) === "SQLITE_IOERR_SHMSIZE";

/** Whether `storeFault` gave this error for a full disk. */
export const isStoreFull = (error: unknown): boolean => error instanceof StoreError && isOutOfRoom(error.cause);

/** Words a failure of the file system or of SQLite, with what to do about it. Other errors are given back as they are. */
export function storeFault(root: string, error: unknown): unknown {
  const code = errorCode(error);
  if (code === undefined || code.startsWith("ERR_")) return error;
  const reason = systemReason(error);
  if (isOutOfRoom(error)) {
    return new StoreError(
      `the disk that holds the store ${root} is full. Free some space, with \`millrace gc\` for one, ` +
        "and run again: finished tasks are kept.",
      { cause: error },
    );
  }
  if (
    /^(EROFS|EACCES|EPERM|SQLITE_READONLY|SQLITE_CANTOPEN|SQLITE_PERM)/.test(code) ||
    reason.includes("readonly database")
  ) {
    return new StoreError(
      `the store ${root} is read-only for you (${reason}). Make it writable, or choose another with --store.`,
    );
  }
  if (/^SQLITE_(CORRUPT|NOTADB)/.test(code)) return damagedIndex(root, reason);
  if (code.startsWith("SQLITE_BUSY")) {
    const message = `another process has kept the index of ${root} locked. If one is suspended, continue it.`;
    return new StoreError(message, { cause: error });
  }
  return new StoreError(`the store ${root} cannot be used: ${reason}. Check its disk, or choose another with --store.`);
}

export const damagedIndex = (root: string, reason: string): StoreError =>
  new StoreError(
    `the index of the store ${root} is damaged (${reason}). Its objects are unharmed. ` +
      "Restore index.db from a backup, or move the files index.db* out of the store to start a new index, " +
      "after which tasks run again.",
  );
