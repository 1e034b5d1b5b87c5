import { type Stats, statSync } from "node:fs";
import { isSameFile } from "../files/walk.ts";

/**
 * The files that this process locks in a store, and the index's log. Nothing but SQLite may open them, because closing
 * any descriptor of a file releases all of the process's POSIX locks on it. Another process could then corrupt the
 * index, or take this one for dead and delete its work.
 */
export class LockedFiles {
  readonly #files: { readonly path: string; readonly stat: Stats }[] = [];

  /** The store must be open, so that the files exist. */
  constructor(root: string, owner: string) {
    for (const name of ["index.db", "index.db-wal", "index.db-shm", `owners/${owner}`]) {
      const path = `${root}/${name}`;
      try {
        this.#files.push({ path, stat: statSync(path) });
      } catch {
        // A reader has no file in `owners`, and an index on a network file system has no log.
      }
    }
  }

  /** Whether the path leads to one of the files, by any link. `stat` is that of the path. */
  has(path: string, stat: Stats): boolean {
    return this.#files.some((file) => isSameFile(file.stat, stat) && exactInode(file.path) === exactInode(path));
  }
}

/** `Stats` rounds inode numbers above 2^53, which Lustre has, so that two files can seem to be one. */
const exactInode = (path: string): bigint | undefined => statSync(path, { bigint: true, throwIfNoEntry: false })?.ino;
