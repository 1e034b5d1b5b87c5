import { accessSync, chmodSync, chownSync, constants, type Stats, statSync } from "node:fs";

/** The mode counts too, because `access` allows root everything. */
export function isWriteProtected(path: string, { mode }: Stats): boolean {
  try {
    accessSync(path, constants.W_OK);
    return (mode & 0o222) === 0;
  } catch {
    return true;
  }
}

/** Gives a new file the mode and group of the one that it is to replace. */
export function takePermissions(path: string, { mode, uid, gid }: Stats): void {
  let permissions = mode & 0o777;
  try {
    chownSync(path, process.getuid?.() === 0 ? uid : -1, gid);
  } catch {
    // The user is not in the old file's group. The new group must not gain what that one was allowed.
    if (statSync(path).gid !== gid) permissions = (mode & 0o707) | ((mode & 0o007) << 3);
  }
  chmodSync(path, permissions);
}
