import { type Stats, statSync } from "node:fs";
import type { ContentHash } from "../../values/file.ts";
import { fileId } from "../files/file-id.ts";
import type { Hasher } from "../files/hasher.ts";
import { stampOf } from "./known-files.ts";

interface Reading {
  stamp: string;
  hash: ContentHash | Promise<ContentHash>;
}

/**
 * The hashes of files that this process has read, by inode, for as long as their stamps stay the same.
 * A stamp includes the ctime, the only time that a script cannot put back. But a new link or mode moves it too, so this
 * process makes such changes through `preserving`. Anybody else's cost another reading.
 */
export class FileHashes {
  readonly #readings = new Map<string, Reading>();

  constructor(private readonly hasher: Hasher) {}

  /** Whether the file is known to have this hash, without reading it. */
  has(path: string, stat: Stats, hash: ContentHash): boolean {
    return this.#current(path, stat)?.hash === hash;
  }

  remember(path: string, stat: Stats, hash: ContentHash): void {
    this.#readings.set(fileId(path, stat), { stamp: stampOf(stat), hash });
  }

  forget(path: string, stat: Stats): void {
    this.#readings.delete(fileId(path, stat));
  }

  /** All who ask while the file is being read share that reading. `subject` names the file in the progress display. */
  async hashOf(path: string, stat: Stats, subject: string, stop?: AbortSignal): Promise<ContentHash> {
    const known = this.#current(path, stat);
    if (known) return known.hash;
    const pass = this.hasher.pass({ from: path, label: { verb: "hashing", subject } }, stat.size, stop);
    const reading: Reading = { stamp: stampOf(stat), hash: Promise.resolve(pass).then(([hash]) => hash) };
    this.#readings.set(fileId(path, stat), reading);
    try {
      reading.hash = await reading.hash;
      return reading.hash;
    } catch (error) {
      this.forget(path, stat);
      throw error;
    }
  }

  /** Does something to a file that moves its ctime and leaves its bytes alone. The file must stay at `path`. */
  preserving(path: string, action: () => void): void {
    const before = statSync(path, { throwIfNoEntry: false });
    const reading = before && this.#current(path, before);
    action();
    const after = reading && statSync(path, { throwIfNoEntry: false });
    if (reading && after && after.ino === before?.ino && after.mtimeMs === before.mtimeMs)
      reading.stamp = stampOf(after);
  }

  #current(path: string, stat: Stats): Reading | undefined {
    const reading = this.#readings.get(fileId(path, stat));
    return reading?.stamp === stampOf(stat) ? reading : undefined;
  }
}
