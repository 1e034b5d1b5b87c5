import { type Stats, statSync } from "node:fs";
import { fileId } from "../files/file-id.ts";

/**
 * The files that this process locks in a store, and the index's log. Nothing but SQLite may open them, because closing
 * any descriptor of a file releases all of the process's POSIX locks on it. Another process could then corrupt the
 * index, or take this one for dead and delete its work.
 */
export class LockedFiles {
  readonly #ids = new Set<string>();

  /** The store must be open, so that the files exist. */
  constructor(root: string, owner: string) {
    for (const name of ["index.db", "index.db-wal", "index.db-shm", `owners/${owner}`]) {
      const path = `${root}/${name}`;
      try {
        this.#ids.add(fileId(path, statSync(path)));
      } catch {
        // A reader has no file in `owners`, and an index on a network file system has no log.
      }
    }
  }

  /** Whether the path leads to one of the files, by any link. `stat` is that of the path. */
  has(path: string, stat: Stats): boolean {
    return this.#ids.has(fileId(path, stat));
  }
}
