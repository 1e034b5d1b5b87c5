import { realpathSync, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";

/** Where an absolute path leads, or will once its missing folders are made. A `..` may follow a link or a missing folder. */
export function realLocation(path: string): string {
  if (statSync(path, { throwIfNoEntry: false })) return realpathSync.native(path);
  const joined = join(realLocation(dirname(path)), basename(path));
  return statSync(joined, { throwIfNoEntry: false }) ? realpathSync.native(joined) : joined;
}
