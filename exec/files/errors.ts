import { getSystemErrorMap } from "node:util";

/** The `ENOENT` or `SQLITE_BUSY` of an error that has one. */
export const errorCode = (error: unknown): string | undefined =>
  error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;

export function hasErrorCode(error: unknown, codes: readonly string[]): boolean {
  const code = errorCode(error);
  return code !== undefined && codes.includes(code);
}

/** The system's words for an error, such as "permission denied", without Node's call and path. */
export function systemReason(error: unknown): string {
  const code = errorCode(error);
  for (const [name, words] of getSystemErrorMap().values()) if (name === code) return words;
  return error instanceof Error ? error.message : String(error);
}

export const isDiskFull = (error: unknown): boolean => hasErrorCode(error, ["ENOSPC", "EDQUOT", "SQLITE_FULL"]);

/** Whether a script can cause this error by what it does to its files, as with `chmod 0`. It cannot use up our descriptors. */
export const isScriptsDoing = (error: unknown): boolean =>
  hasErrorCode(error, ["EACCES", "EPERM", "ENOENT", "ENOTDIR", "EISDIR", "ELOOP", "EIO", "EINVAL", "ENXIO"]);

/** Gives undefined if the action fails with any error from the system. */
export function unlessFileError<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    return undefined;
  }
}
