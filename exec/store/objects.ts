import {
  chmodSync,
  mkdirSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
  truncateSync,
  utimesSync,
  writeFileSync,
} from "node:fs";
import { dirname } from "node:path";
import pLimit from "p-limit";
import type { ContentHash } from "../../values/file.ts";
import type { ActivityLabel } from "../activity.ts";
import { errorCode } from "../files/errors.ts";
import { hashBytes } from "../files/hash.ts";
import { type Hasher, LARGE_BYTES } from "../files/hasher.ts";
import { syncPath } from "../files/sync.ts";
import { FileHashes } from "./file-hashes.ts";
import type { LinkedObjects } from "./linked-objects.ts";
import type { Blob } from "./result.ts";

/** An object is "sealed" by giving it this mtime, 2000-01-01. A later write changes the mtime, and so shows without a read. */
export const SEAL_SECONDS = 946_684_800;
const BROKEN_SEAL_SECONDS = SEAL_SECONDS + 1;
/** Node's thread pool has four threads, and a file system joins the syncs that wait at once. */
const SYNCS_AT_ONCE = 4;

export type Condition = "intact" | "missing" | "damaged";

/** Read-only files named by their SHA-256. Any of them may be collected at any time. */
export class Objects {
  /** Knows the large objects, and the shared files, whose every byte this process has seen to be right. */
  readonly hashes: FileHashes;
  #unsynced = new Set<string>();
  readonly #repairs = new Map<ContentHash, Promise<void>>();
  /** Damaged objects whose mtime this process could not change, such as another user's. */
  readonly #suspect = new Set<ContentHash>();
  #mode: number | undefined;

  constructor(
    readonly folder: string,
    private readonly hasher: Hasher,
    /** Gives a new path on the same file system. Undefined where the store is only read. */
    private readonly temporary: (() => string) | undefined,
    private readonly linked: LinkedObjects,
  ) {
    this.hashes = new FileHashes(hasher);
  }

  path(hash: ContentHash): string {
    return `${this.folder}/${hash.slice(0, 2)}/${hash}`;
  }

  /** Judges an object by its size and seal, and reads the bytes only if the seal is broken. */
  async check(blob: Blob, stop?: AbortSignal): Promise<Condition> {
    const [hash] = blob;
    if (this.#repairs.has(hash)) await this.#repairs.get(hash);
    return this.#judge(blob, stop);
  }

  async #judge([hash, size]: Blob, stop?: AbortSignal): Promise<Condition> {
    const stat = this.#stat(hash);
    if (!stat) return "missing";
    if (!stat.isFile() || stat.size !== size) return "damaged";
    if (isSealed(stat) && !this.#suspect.has(hash) && !this.linked.mayBeEdited(hash, stat)) return "intact";
    if (this.hashes.has(this.path(hash), stat, hash)) return "intact";
    const label: ActivityLabel = { verb: "checking", subject: "a stored file" };
    const found = await unlessMissing(() => this.hasher.pass({ from: this.path(hash), label }, size, stop));
    if (found?.[0] !== hash) return found ? "damaged" : "missing";
    // The bytes are right and only the mtime was lost, as when a store is copied without its times.
    const isResealed = (!isSealed(stat) || this.#suspect.has(hash)) && this.#reseal(hash);
    if (!isResealed) this.hashes.remember(this.path(hash), stat, hash);
    this.linked.saveVerified(hash, stat);
    return "intact";
  }

  /** Copies an object to a new file, and checks it on the way. Unless it is intact, no file is left. */
  async copyOut(blob: Blob, to: string, mode: number, stop?: AbortSignal, label?: ActivityLabel): Promise<Condition> {
    const [hash, size] = blob;
    const large = size >= LARGE_BYTES;
    if (this.#repairs.has(hash)) await this.#repairs.get(hash);
    const wasVerified = large && this.#isVerified(hash);
    const stat = large && !wasVerified ? this.#stat(hash) : undefined;
    const pass = { from: this.path(hash), copy: { to, mode }, label, ...(wasVerified && { known: blob }) };
    let found = await unlessMissing(() => this.hasher.pass(pass, size, stop), pass.from);
    // A task that shares the object may have written to it during the copy.
    if (found && wasVerified && !this.#isVerified(hash))
      found = await this.hasher.pass({ from: to, label }, size, stop);
    if (found?.[0] === hash && found[1] === size) {
      if (stat) this.hashes.remember(pass.from, stat, hash);
      return "intact";
    }
    rmSync(to, { force: true });
    if (found) this.breakSeal(hash);
    return found ? "damaged" : "missing";
  }

  /** Marks an object whose bytes were seen to be wrong, so that `check` sees it too. */
  breakSeal(hash: ContentHash): void {
    const stat = this.#stat(hash);
    if (stat) this.hashes.forget(this.path(hash), stat);
    if (!this.#touch(hash, BROKEN_SEAL_SECONDS)) this.#suspect.add(hash);
  }

  /**
   * Takes a file that a task has changed out of the store, if it is still the object. With `mayStartRight`, as after an
   * append, its first bytes are stored anew if they have the hash. The file itself is never mended, because the other
   * tasks that had it must see that it changed.
   */
  replaceSpoiled(blob: Blob, spoiled: Stats, mayStartRight: boolean): Promise<void> {
    const [hash, size] = blob;
    const path = this.path(hash);
    const isInStore = (): boolean => this.#stat(hash)?.ino === spoiled.ino;
    const salvage = async (to: string): Promise<Blob | undefined> => {
      const label: ActivityLabel = { verb: "checking", subject: "a stored file" };
      let found = await this.hasher.pass({ from: path, copy: { to, mode: 0o600 }, label }, size);
      if (found[1] > size) {
        truncateSync(to, size);
        found = await this.hasher.pass({ from: to, label }, size);
      }
      if (isInStore()) rmSync(path, { force: true });
      return found[0] === hash ? blob : undefined;
    };
    const repair = async (): Promise<void> => {
      try {
        if (mayStartRight && isInStore()) await this.receive(salvage);
      } catch (error) {
        // With no room for the copy, say, the object is made again when it is needed.
        if (errorCode(error) === undefined) throw error;
      }
      if (isInStore()) rmSync(path, { force: true });
    };
    const repairing = this.#repairs.get(hash) ?? repair().finally(() => this.#repairs.delete(hash));
    this.#repairs.set(hash, repairing);
    return repairing;
  }

  /** Takes a file that nothing else refers to. It may be left where it is if the store has its content already. */
  async moveIn(path: string, size: number): Promise<Blob> {
    chmodSync(path, this.#readOnlyMode());
    const label: ActivityLabel = { verb: "hashing", subject: "a task's output" };
    return this.#install(path, await this.hasher.pass({ from: path, label }, size));
  }

  /** Stores a copy of whatever the file holds as it is read. */
  async copyIn(path: string, size: number, stop?: AbortSignal): Promise<Blob> {
    const label: ActivityLabel = { verb: "storing", subject: path };
    return this.receive(async (to) => this.hasher.pass({ from: path, copy: { to, mode: 0o444 }, label }, size, stop));
  }

  write(bytes: Uint8Array): Promise<Blob> {
    return this.receive(async (to) => {
      writeFileSync(to, bytes);
      return [hashBytes(bytes), bytes.length];
    });
  }

  /** Stores the file that `fill` makes at a new path. It must return that file's true hash and size, if it made one. */
  async receive<Made extends Blob | undefined>(fill: (path: string) => Promise<Made>): Promise<Made> {
    const path = this.#temporaryPath();
    try {
      const blob = await fill(path);
      if (blob) {
        chmodSync(path, this.#readOnlyMode());
        await this.#install(path, blob);
      }
      return blob;
    } finally {
      rmSync(path, { force: true });
    }
  }

  /** Resolves when every object stored so far would survive a power cut. */
  async sync(): Promise<void> {
    const paths = this.#unsynced;
    this.#unsynced = new Set();
    const folders = new Set(Array.from(paths, (path) => dirname(path)));
    const limit = pLimit(SYNCS_AT_ONCE);
    try {
      await limit.map(paths, syncPath);
      await limit.map(folders, syncPath);
    } catch (error) {
      for (const path of paths) this.#unsynced.add(path);
      throw error;
    }
  }

  async #install(path: string, blob: Blob): Promise<Blob> {
    const [hash, size] = blob;
    const target = this.path(hash);
    const large = size >= LARGE_BYTES;
    // Resealing renews the ctime, by which `gc` knows what a live run has just stored. Where that fails, as for another
    // user's object, the new file takes its place.
    const isStored = (large ? this.#isVerified(hash) : await this.#isIntact(blob)) && this.#reseal(hash);
    if (!isStored) {
      utimesSync(path, SEAL_SECONDS, SEAL_SECONDS);
      // A long sync is waited for here, so that it holds up no other task's commit.
      if (large) await syncPath(path);
      this.#rename(path, target);
      this.#suspect.delete(hash);
      const stat = large ? this.#stat(hash) : undefined;
      if (stat) this.hashes.remember(target, stat, hash);
    }
    this.#unsynced.add(target);
    return blob;
  }

  /** An object that cannot be read is no reason to refuse a good copy of it. */
  #isIntact(blob: Blob): Promise<boolean> {
    return this.#judge(blob).then(
      (condition) => condition === "intact",
      () => false,
    );
  }

  #temporaryPath(): string {
    if (!this.temporary) throw new Error("the store was opened for reading");
    return this.temporary();
  }

  /** Readable as far as the umask allows, which shows in the mode of the folder that this process made for itself. */
  #readOnlyMode(): number {
    this.#mode ??= statSync(dirname(this.#temporaryPath())).mode & 0o444;
    return this.#mode;
  }

  #rename(path: string, target: string): void {
    try {
      renameSync(path, target);
    } catch (error) {
      if (errorCode(error) !== "ENOENT") throw error;
      mkdirSync(dirname(target), { recursive: true });
      this.#unsynced.add(dirname(target));
      renameSync(path, target);
    }
  }

  #stat(hash: ContentHash): Stats | undefined {
    return statSync(this.path(hash), { throwIfNoEntry: false });
  }

  #isVerified(hash: ContentHash): boolean {
    const stat = this.#stat(hash);
    return stat !== undefined && this.hashes.has(this.path(hash), stat, hash);
  }

  #reseal(hash: ContentHash): boolean {
    this.#suspect.delete(hash);
    const stat = this.#stat(hash);
    // A task that has a link to the object learns from the broken seal that it was written to.
    if (!stat || (stat.nlink > 1 && !isSealed(stat))) return false;
    let isDone = false;
    this.hashes.preserving(this.path(hash), () => {
      isDone = this.#touch(hash, SEAL_SECONDS);
    });
    return isDone;
  }

  /** False if the store is only read, or the object was just collected or is another user's. */
  #touch(hash: ContentHash, seconds: number): boolean {
    try {
      if (this.temporary) utimesSync(this.path(hash), seconds, seconds);
      return this.temporary !== undefined;
    } catch {
      return false;
    }
  }
}

export const isSealed = (stat: Stats): boolean => stat.mtimeMs === SEAL_SECONDS * 1000;

/** Whether a file has one of the two mtimes that a store gives its objects. */
export const hasSeal = (stat: Stats): boolean => isSealed(stat) || stat.mtimeMs === BROKEN_SEAL_SECONDS * 1000;

/** Undefined if the file is not there. With a `path`, only the absence of that very file counts. */
async function unlessMissing<T>(read: () => T | Promise<T>, path?: string): Promise<T | undefined> {
  try {
    return await read();
  } catch (error) {
    const isOurs = path === undefined || (error instanceof Error && "path" in error && error.path === path);
    if (errorCode(error) === "ENOENT" && isOurs) return undefined;
    throw error;
  }
}
