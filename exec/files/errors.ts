import { getSystemErrorMap } from "node:util";

/** The `ENOENT` or `SQLITE_BUSY` of an error that has one. */
export const errorCode = (error: unknown): string | undefined =>
  error instanceof Error && "code" in error && typeof error.code === "string" ? error.code : undefined;

/** The system's words for an error, such as "permission denied", without Node's call and path. */
export function systemReason(error: unknown): string {
  const code = errorCode(error);
  for (const [name, words] of getSystemErrorMap().values()) if (name === code) return words;
  return error instanceof Error ? error.message : String(error);
}

export const isDiskFull = (error: unknown): boolean =>
  ["ENOSPC", "EDQUOT", "SQLITE_FULL"].includes(errorCode(error) ?? "");

/** Whether a script can have caused this error, by what it did to its files. Running out of descriptors is not such. */
export const isScriptsDoing = (error: unknown): boolean =>
  ["EACCES", "EPERM", "ENOENT", "ENOTDIR", "EISDIR", "ELOOP", "EIO", "EINVAL", "ENXIO"].includes(
    errorCode(error) ?? "",
  );
