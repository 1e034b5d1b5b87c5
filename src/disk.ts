/** A program's files as they are saved on disk. */
import { existsSync, readdirSync, realpathSync } from "node:fs";
import { unlessFileError } from "../exec/files/errors.ts";
import { readBounded } from "../exec/files/read-bounded.ts";
import { LIMITS } from "../values/limits.ts";
import type { SourceFiles } from "./source-files.ts";

export const DISK: SourceFiles = {
  read: (path) => readBounded(path, LIMITS.sourceBytes),
  exists: existsSync,
  // The plain `realpathSync` drops `link/..` from the text before it looks at the link.
  realPath: (path) => unlessFileError(() => realpathSync.native(path)),
  list: (folder) => unlessFileError(() => readdirSync(folder)) ?? [],
};
