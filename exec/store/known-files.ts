import type { Stats } from "node:fs";
import type { ContentHash } from "../../values/file.ts";
import { type Commits, insertion } from "./commits.ts";
import { type Database, LIST } from "./database.ts";
import type { Blob } from "./result.ts";

const SAVE_FILE = insertion("REPLACE", "local_files", ["path", "stamp", "hash"]);
const SAVE_URL = insertion("REPLACE", "urls", ["url", "version", "hash", "size"]);
const FORGET_FILE = "DELETE FROM local_files WHERE path IN (SELECT value->>0 FROM json_each(?))";
/**
 * The rows of all files below a folder as one text, each as `STAMP;HASHrelative/path//`.
 * The paths below `/a` sort between `/a/` and `/a0`, since "0" is the character after "/". Rows end in "//" because no
 * path holds that. No path holds NUL either, but SQLite takes it for the end of a string.
 */
const BELOW = `
  SELECT group_concat(stamp || hash || substr(path, length(?1) + 2) || '//', '')
  FROM local_files WHERE path > ?1 || '/' AND path < ?1 || '0'`;

const HASH_LENGTH = 64;

/** A write in the same tick of the file system's clock as the one before leaves the times as they were. */
const FINE_TICK_MS = 20;
const COARSE_TICK_MS = 2000;

/** What changes when a file's content does. Times are in microseconds. */
export const stampOf = ({ size, ino, mtimeMs, ctimeMs }: Stats): string =>
  `${size} ${ino} ${Math.round(mtimeMs * 1000)} ${Math.round(ctimeMs * 1000)};`;

/** A ctime that is a round number suggests a file system with a coarse clock. */
const tickOf = ({ ctimeMs }: Stats): number => (ctimeMs % 10 === 0 ? COARSE_TICK_MS : FINE_TICK_MS);

/** Whether a write after `readAt` is sure to change the file's stamp. It is not if the last was within a tick of then. */
export const isSettled = (stat: Stats, readAt: number): boolean =>
  stat.ctimeMs < readAt - tickOf(stat) && Math.abs(stat.mtimeMs - readAt) > tickOf(stat);

/**
 * The stamp of a file that Millrace has just written and given an mtime from before. Any edit moves that mtime, unless the
 * file system's clock is too coarse to tell the two times apart. Then there is no stamp to trust.
 */
export const stampAfterWrite = (stat: Stats): string | undefined =>
  tickOf(stat) === COARSE_TICK_MS && stat.ctimeMs - stat.mtimeMs <= COARSE_TICK_MS ? undefined : stampOf(stat);

/** The hashes of content outside the store, so that what has not changed is not read again. */
export class KnownFiles {
  constructor(
    private readonly index: Database,
    private readonly commits: Commits,
  ) {}

  hashOf(path: string, stamp: string): ContentHash | undefined {
    const sql = "SELECT hash FROM local_files WHERE path = ? AND stamp = ?";
    return this.index.cell<ContentHash>(sql, path, stamp);
  }

  /** What the file held when it was last read. */
  lastHashOf(path: string): ContentHash | undefined {
    return this.index.cell<ContentHash>("SELECT hash FROM local_files WHERE path = ?", path);
  }

  /** As `hashOf` for paths relative to one folder, in one query. */
  below(folder: string): (relativePath: string, stamp: string) => ContentHash | undefined {
    // This keeps one text and offsets into it, since splitting it into 100,000 rows would cost as much as their `stat`s do.
    const text = this.index.cell<string>(BELOW, folder) ?? "";
    const starts = new Map<string, number>();
    for (let start = 0, end = 0; start < text.length && end >= 0; start = end + 2) {
      const pathStart = text.indexOf(";", start) + 1 + HASH_LENGTH;
      end = text.indexOf("//", pathStart);
      starts.set(text.slice(pathStart, end), start);
    }
    return (relativePath, stamp) => {
      const start = starts.get(relativePath);
      if (start === undefined || !text.startsWith(stamp, start)) return undefined;
      return text.slice(start + stamp.length, start + stamp.length + HASH_LENGTH) as ContentHash;
    };
  }

  /**
   * The file had this `stat` throughout a reading that began at `readAt`. A file that was written within a tick of then is
   * not saved, since a second write could have left its stamp the same.
   */
  saveFile(path: string, stat: Stats, hash: ContentHash, readAt: number): void {
    if (isSettled(stat, readAt)) this.commits.add(SAVE_FILE, [path, stampOf(stat), hash]);
  }

  forgetFile(path: string): void {
    this.commits.add(FORGET_FILE, [path]);
  }

  blobAt(url: string, version: string): Blob | undefined {
    const sql = "SELECT hash, size FROM urls WHERE url = ? AND version = ?";
    return this.index.rows<[ContentHash, number]>(sql, url, version)[0];
  }

  saveUrl(url: string, version: string, [hash, size]: Blob): void {
    this.commits.add(SAVE_URL, [url, version, hash, size]);
  }

  /** The paths and URLs at which this content was last seen. */
  locationsOf(hash: ContentHash): string[] {
    const sql = "SELECT path FROM local_files WHERE hash = ?1 UNION SELECT url FROM urls WHERE hash = ?1";
    return this.index.column<string>(sql, hash);
  }

  paths(): string[] {
    return this.index.column<string>("SELECT path FROM local_files");
  }

  /** Takes effect at once, where `forgetFile` waits for the next commit. */
  forgetPaths(paths: readonly string[]): void {
    this.index.run(`DELETE FROM local_files WHERE path IN ${LIST}`, JSON.stringify(paths));
  }

  /** Forgets the paths and URLs that hold any other content. */
  forgetAllExcept(hashes: readonly string[]): void {
    const kept = JSON.stringify(hashes);
    for (const table of ["local_files", "urls"]) this.index.run(`DELETE FROM ${table} WHERE hash NOT IN ${LIST}`, kept);
  }
}
