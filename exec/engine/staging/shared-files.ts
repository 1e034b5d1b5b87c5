/**
 * The files that tasks share: the user's own, where they lie, and the store's objects.
 *
 * An object is shared through a "pin", a hard link to it in this process's folder. The pin keeps the very file that the
 * tasks have within reach, whatever `gc` does to the store and whatever a script does with its own link.
 */
import {
  chmodSync,
  closeSync,
  constants,
  fstatSync,
  linkSync,
  mkdirSync,
  openSync,
  rmSync,
  type Stats,
  statSync,
  utimesSync,
} from "node:fs";
import type { ContentHash, FileValue } from "../../../values/file.ts";
import { errorCode, isScriptsDoing } from "../../files/errors.ts";
import { stampOf } from "../../store/known-files.ts";
import { isSealed, SEAL_SECONDS } from "../../store/objects.ts";
import type { Store } from "../../store/store.ts";
import { originalPath } from "../existing-content.ts";
import { COPY_MODE, InputGone } from "./copy.ts";

/** `touched`: its bytes are as they were, but its times or mode are not, so they may have been other bytes for a while. */
export type Change = "touched" | "changed";

/** Plain data, since it is saved for a later run that adopts a batch job. */
export interface SharedFile {
  readonly path: string;
  readonly hash: ContentHash;
  readonly size: number;
  /** Tasks may have hard links to a `linkable` object, and to the `copy` that stands in for one that is only `stored`. */
  readonly kind: "user" | "stored" | "linkable" | "copy";
  readonly mtimeMs: number;
  /** What `stateOf` gave when the file was first shared. */
  readonly state: string;
  /** Once this is set, the file is given to no other task. */
  change?: Change;
}

export interface SharedFilesSetup {
  readonly store: Store;
  /** Tasks run on other machines. */
  readonly isRemote: boolean;
  readonly stop: AbortSignal | undefined;
  /** Brings one of the user's files into the store. */
  fetch(file: FileValue): Promise<void>;
}

/** The ctime is left out, because each new link moves it. `FileHashes` watches that. */
const stateOf = ({ ino, size, mtimeMs, mode }: Stats): string => `${ino} ${size} ${mtimeMs} ${mode}`;

const sharedFile = (kind: SharedFile["kind"], path: string, { hash, size }: FileValue, stat: Stats): SharedFile => ({
  kind,
  path,
  hash,
  size,
  mtimeMs: stat.mtimeMs,
  state: stateOf(stat),
});

const isRunnable = ({ mode }: Stats): boolean => (mode & constants.S_IXUSR) !== 0;

export class SharedFiles {
  /** How many shared files have been found changed. */
  changes = 0;
  readonly #byId = new Map<string, Promise<SharedFile | undefined>>();
  /** The pins that were made executable, with the modes that they had. */
  readonly #oldModes = new Map<string, number>();
  readonly #objectPins = new Map<string, ContentHash>();
  #pins = 0;

  constructor(private readonly setup: SharedFilesSetup) {}

  /** The user's file that this one was read from. Undefined if there is none, or it no longer has these bytes. */
  original(file: FileValue): Promise<SharedFile | undefined> {
    const path = originalPath(file);
    if (path === undefined) return Promise.resolve(undefined);
    return this.#once(`${file.hash} ${path}`, () => this.#shareOriginal(path, file));
  }

  /** The file's object, for a mount or a symbolic link. */
  async stored(file: FileValue): Promise<SharedFile> {
    const shared = await this.#once(file.hash, () => this.#shareObject(file));
    if (!shared) throw new InputGone(file);
    return shared;
  }

  /**
   * A file to make hard links to. Where the object cannot be that, or the caller `needsAnother` file than the object,
   * this is a new copy, which the caller must remove.
   */
  async linkable(file: FileValue, needsAnother = false): Promise<SharedFile> {
    const stored = await this.stored(file);
    const shared = stored.kind === "linkable" && !needsAnother ? stored : await this.#pinCopy(file);
    if (!shared) throw new InputGone(file);
    return shared;
  }

  /** False where no link can be made, as at the file system's limit of links to one file. */
  link({ path }: Pick<SharedFile, "path">, to: string): boolean {
    return succeeds(() => this.setup.store.objects.hashes.preserving(path, () => linkSync(path, to)));
  }

  /** Removes a hard link, if it is still there, so that its removal is not taken for a change to the file. */
  unlink({ path }: SharedFile, link: string): void {
    succeeds(() => {
      if (statSync(link).ino === statSync(path).ino)
        this.setup.store.objects.hashes.preserving(path, () => rmSync(link));
    });
  }

  /** Whether the file has changed since it was shared. If an object has, it is restored, or else removed from the store. */
  async check(file: SharedFile): Promise<Change | undefined> {
    if (file.change) return file.change;
    const { objects } = this.setup.store;
    const stat = this.#freshStat(file.path);
    const isAsShared = stat !== undefined && stateOf(stat) === file.state;
    if (isAsShared && objects.hashes.has(file.path, stat, file.hash)) return undefined;
    const hasItsBytes = stat?.size === file.size && (await this.#hasHash(file.path, stat, file.hash));
    if (file.change || (isAsShared && hasItsBytes)) return file.change;
    this.changes++;
    file.change = hasItsBytes ? "touched" : "changed";
    if (stat && file.kind !== "user" && file.kind !== "copy")
      await objects.replaceSpoiled([file.hash, file.size], stat, hasItsBytes || stat.size > file.size);
    return file.change;
  }

  /** Gives objects their modes back, unless another run has pinned them by now, and removes their pins. */
  close(): void {
    for (const [pin, hash] of this.#objectPins) succeeds(() => this.#unpin(pin, hash));
  }

  #unpin(pin: string, hash: ContentHash): void {
    const { objects, linked } = this.setup.store;
    const object = objects.path(hash);
    const mode = this.#oldModes.get(pin);
    objects.hashes.preserving(object, () => {
      if (mode !== undefined && (statSync(pin).nlink === 2 || linked.has(hash))) chmodSync(pin, mode);
      rmSync(pin);
    });
    // The pin has moved the ctime, for which the next run would read the object again if a result is linked to it.
    const stat = statSync(object);
    if (objects.hashes.has(object, stat, hash)) linked.saveVerified(hash, stat);
  }

  /** Keeps what `share` gives, for as long as that file is unchanged. */
  async #once(id: string, share: () => Promise<SharedFile | undefined>): Promise<SharedFile | undefined> {
    for (let known = this.#byId.get(id); known; known = this.#byId.get(id)) {
      const file = await known;
      if (!file || !(await this.check(file))) return file;
      if (this.#byId.get(id) === known) this.#byId.delete(id);
    }
    const sharing = share();
    this.#byId.set(id, sharing);
    let file: SharedFile | undefined;
    try {
      file = await sharing;
      return file;
    } finally {
      if (!file) this.#byId.delete(id);
    }
  }

  async #shareOriginal(path: string, file: FileValue): Promise<SharedFile | undefined> {
    const { known, commits, objects } = this.setup.store;
    const stat = this.#freshStat(path);
    if (!stat?.isFile() || stat.size !== file.size) return undefined;
    const isKnown = (): boolean => known.hashOf(path, stampOf(stat)) === file.hash;
    // If this run has only just hashed the file, the index does not have that yet.
    if (isKnown() || (await commits.flush().then(isKnown))) objects.hashes.remember(path, stat, file.hash);
    return (await this.#hasHash(path, stat, file.hash)) ? sharedFile("user", path, file, stat) : undefined;
  }

  async #shareObject(file: FileValue): Promise<SharedFile | undefined> {
    const { objects } = this.setup.store;
    if (originalPath(file) !== undefined) await this.setup.fetch(file);
    const object = objects.path(file.hash);
    const pin = this.#newPinPath();
    const path = this.link({ path: object }, pin) ? pin : object;
    if (path === pin) this.#objectPins.set(pin, file.hash);
    const kind = path === pin && this.#makeLinkable(pin, file.hash) ? "linkable" : "stored";
    const stat = this.#freshStat(path);
    if (!stat) return undefined;
    // The seal is not enough: a script that was killed may have changed the bytes and put the mtime back.
    if (await this.#hasHash(path, stat, file.hash)) return sharedFile(kind, path, file, stat);
    objects.breakSeal(file.hash);
    return undefined;
  }

  /** Makes an object executable, as every input is. False if it is not this process's to change. */
  #makeLinkable(pin: string, hash: ContentHash): boolean {
    const stat = statSync(pin);
    // A third link may be a file in the user's folders. It does no harm if it is another run's pin, unless we are root.
    const isPinnedOnly = isRunnable(stat) && !this.setup.store.linked.has(hash) && process.geteuid?.() !== 0;
    if (!isSealed(stat) || (stat.nlink > 2 && !isPinnedOnly)) return false;
    const mode = stat.mode & 0o444;
    const makeRunnable = (): void => chmodSync(pin, mode | (mode >> 2));
    if (!isRunnable(stat) && !succeeds(() => this.setup.store.objects.hashes.preserving(pin, makeRunnable)))
      return false;
    this.#oldModes.set(pin, mode);
    return true;
  }

  async #pinCopy(file: FileValue): Promise<SharedFile | undefined> {
    const { store, stop } = this.setup;
    const pin = this.#newPinPath();
    if ((await store.objects.copyOut([file.hash, file.size], pin, COPY_MODE & ~0o222, stop)) !== "intact")
      return undefined;
    utimesSync(pin, SEAL_SECONDS, SEAL_SECONDS);
    const stat = statSync(pin);
    store.objects.hashes.remember(pin, stat, file.hash);
    return sharedFile("copy", pin, file, stat);
  }

  #newPinPath(): string {
    const folder = `${this.setup.store.scratch()}/pins`;
    if (this.#pins === 0) mkdirSync(folder, { recursive: true });
    return `${folder}/${this.#pins++}`;
  }

  async #hasHash(path: string, stat: Stats, hash: ContentHash): Promise<boolean> {
    try {
      return (await this.setup.store.objects.hashes.hashOf(path, stat, "a shared input", this.setup.stop)) === hash;
    } catch (error) {
      if (isScriptsDoing(error)) return false;
      throw error;
    }
  }

  /** NFS shows what another machine has done to a file only once the file is opened. */
  #freshStat(path: string): Stats | undefined {
    let stat: Stats | undefined;
    const throughDescriptor = (): void => {
      const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
      try {
        stat = fstatSync(descriptor);
      } finally {
        closeSync(descriptor);
      }
    };
    if (this.setup.isRemote && succeeds(throughDescriptor)) return stat;
    try {
      return statSync(path);
    } catch (error) {
      if (isScriptsDoing(error)) return undefined;
      throw error;
    }
  }
}

/** False if the system refuses. */
export function succeeds(action: () => unknown): boolean {
  try {
    action();
    return true;
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    return false;
  }
}
