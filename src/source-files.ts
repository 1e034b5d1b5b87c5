/**
 * Where the loader gets a program's files. `DISK` is the usual implementation; an editor gives one that puts its unsaved
 * buffers before the disk. Every path is absolute.
 */
export interface SourceFiles {
  /** A file's bytes. Throws a `ValueError` that completes "cannot read PATH: ...". */
  read(path: string): Uint8Array;
  /** Whether there is a file or folder at the path. */
  exists(path: string): boolean;
  /** The path with its links followed, or undefined if nothing is there. `link/..` is the parent of the link's target. */
  realPath(path: string): string | undefined;
  /** The names in a folder, for suggesting a near spelling. Empty if the folder cannot be read. */
  list(folder: string): readonly string[];
}
