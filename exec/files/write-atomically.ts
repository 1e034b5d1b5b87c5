import { randomBytes } from "node:crypto";
import { renameSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { syncPath } from "./sync.ts";

/**
 * Has `write` make a temporary file beside `path`, and renames it into place. A kill or a full disk then leaves the old
 * content or the new, and never half of it. `finish` may give the file a mode that would not let us open it any more.
 */
export async function writeAtomically(
  path: string,
  write: (temporary: string) => Promise<void>,
  finish?: (temporary: string) => void | Promise<void>,
  temporary = `${dirname(path)}/.millrace-${randomBytes(6).toString("hex")}`,
): Promise<void> {
  try {
    await write(temporary);
    // Otherwise a power cut could leave the new name on an empty file, with the old content gone.
    await syncPath(temporary);
    await finish?.(temporary);
    renameSync(temporary, path);
  } finally {
    rmSync(temporary, { force: true });
  }
}
