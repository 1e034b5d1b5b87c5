import { type Stats, statSync } from "node:fs";
import { basename } from "node:path";
import pLimit from "p-limit";
import { lookalikeHint } from "../../util/spelling.ts";
import { type Dir, DirBuilder } from "../../values/dir.ts";
import { FileValue, type Origin } from "../../values/file.ts";
import { Cancelled, InputError } from "../failure.ts";
import { errorCode, systemReason } from "../files/errors.ts";
import { fileId } from "../files/file-id.ts";
import { LARGE_BYTES } from "../files/hasher.ts";
import { displayPath, joinLocation } from "../files/location.ts";
import { otherSpellingOf } from "../files/other-spelling.ts";
import { shouldYield, yieldToEventLoop } from "../files/pace.ts";
import { follow, requireFile, UnusablePath, walk } from "../files/walk.ts";
import { stampOf } from "../store/known-files.ts";
import { STORE_NAME } from "../store/locate.ts";
import { LockedFiles } from "../store/locked-files.ts";
import type { Blob } from "../store/result.ts";
import type { Store } from "../store/store.ts";
import type { OmissionWarnings } from "./omissions.ts";

/** How often a file is hashed that changes while it is read. */
const MAX_READINGS = 3;

/** Hashes the user's files and folders, reading only what has changed. Nothing is copied. */
export class LocalFiles {
  /** Bounds the loads under way, so that thousands of them cannot starve the event loop. */
  readonly #limit = pLimit(32);
  #lockedFiles: LockedFiles | undefined;

  constructor(
    private readonly store: Store,
    private readonly cwd: string,
    private readonly stop: AbortSignal,
    private readonly omissions: OmissionWarnings,
  ) {}

  file(path: string): Promise<FileValue> {
    return this.#load(path, async () => {
      const stat = follow(path);
      if (stat.isDirectory()) throw new UnusablePath(path, "a folder, which is read with dir and not with file");
      requireFile(path, stat);
      this.#refuseIfLocked(path, stat);
      const known = this.store.known.hashOf(path, stampOf(stat));
      const [hash, size] = known ? [known, stat.size] : await this.#hash(path, stat);
      return new FileValue(hash, size, { kind: "local", path });
    });
  }

  dir(root: string): Promise<Dir> {
    return this.#load(root, async () => {
      if (!follow(root).isDirectory())
        throw new UnusablePath(root, "not a folder; a file is read with file and not with dir");
      const origin: Origin = { kind: "local", path: root };
      const builder = new DirBuilder();
      const known = this.store.known.below(root);
      const unknown: [path: string, stat: Stats][] = [];
      const store = statSync(this.store.root, { throwIfNoEntry: false });
      const storeId = store && fileId(this.store.root, store);
      const skip = (path: string, folder: Stats): boolean =>
        basename(path) === STORE_NAME || fileId(path, folder) === storeId;
      const visit = (path: string, stat: Stats): void => {
        this.#refuseIfLocked(`${root}/${path}`, stat);
        const hash = known(path, stampOf(stat));
        if (hash) builder.add(path, new FileValue(hash, stat.size, origin, path));
        else unknown.push([path, stat]);
      };
      const unvisited = await walk(root, visit, { skip, stop: this.stop });

      const add = async (path: string, stat: Stats): Promise<void> => {
        const [hash, size] = await this.#hash(joinLocation(root, path), stat);
        builder.add(path, new FileValue(hash, size, origin, path));
      };
      // Small files are hashed one by one on this thread, and large ones together in worker threads.
      for (const [path, stat] of unknown) if (stat.size < LARGE_BYTES) await add(path, stat);
      const large = unknown.filter(([, { size }]) => size >= LARGE_BYTES);
      await Promise.all(large.map(([path, stat]) => add(path, stat)));
      const dir = builder.build(origin);
      this.omissions.onFolderRead(dir, root, unvisited);
      return dir;
    });
  }

  /** Words a failure to read one of the user's files. Any other error is given back. */
  explain(path: string, error: unknown): unknown {
    const isAboutPath =
      error instanceof Error &&
      errorCode(error) !== undefined &&
      "path" in error &&
      String(error.path).startsWith(path);
    if (!isAboutPath && !(error instanceof UnusablePath)) return error;
    const reason = error instanceof UnusablePath ? error.reason : systemReason(error);
    const shown = displayPath(String(error.path), this.cwd);
    const other = otherSpellingOf(String(error.path));
    const lookalike = other === undefined ? "" : lookalikeHint(shown, [displayPath(other, this.cwd)]);
    const hint = /\/~\//.test(path) ? "; only a shell expands ~" : lookalike;
    return new InputError(`${shown}: ${reason}${hint}`, reason, shown + hint);
  }

  #refuseIfLocked(path: string, stat: Stats): void {
    this.#lockedFiles ??= new LockedFiles(this.store.root, this.store.owner);
    if (this.#lockedFiles.has(path, stat))
      throw new UnusablePath(path, "one of the store's own files, which a run cannot read");
  }

  #load<T>(path: string, load: () => Promise<T>): Promise<T> {
    return this.#limit(async () => {
      await this.#pause();
      return load().catch((error) => Promise.reject(this.explain(path, error)));
    });
  }

  async #pause(): Promise<void> {
    if (shouldYield()) await yieldToEventLoop();
    if (this.stop.aborted) throw new Cancelled();
  }

  async #hash(path: string, first: Stats): Promise<Blob> {
    let before = first;
    for (let readings = 0; readings < MAX_READINGS; readings++) {
      await this.#pause();
      const readAt = Date.now();
      const [hash, size] = await this.store.hasher.pass({ from: path }, before.size, this.stop);
      const after = follow(path);
      if (stampOf(after) === stampOf(before)) {
        // A file in /proc changes while its times do not, so its hash is not remembered. Its stated size gives it away.
        if (size === after.size) this.store.known.saveFile(path, after, hash, readAt);
        return [hash, size];
      }
      before = after;
    }
    throw new UnusablePath(path, "it keeps changing while it is read");
  }
}
