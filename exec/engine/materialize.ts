/**
 * A file value is only a hash, a size and an origin, so a run whose tasks are all cached moves no bytes. When the bytes
 * are needed, to stage a task or to write a result, this puts them in the store. The origin says how:
 *
 * - `text`: the program's own string is written;
 * - `local`: the user's file is copied in;
 * - `url`: it is downloaded;
 * - `task`: it is fetched from the shared cache, or else the task runs again.
 */

import { readFile } from "node:fs/promises";
import pLimit from "p-limit";
import { type Content, Dir } from "../../values/dir.ts";
import type { ContentHash, FileValue, Origin } from "../../values/file.ts";
import { filesOf } from "../../values/parts.ts";
import { Cancelled, InputError, StoreError, UnknownInDryRun } from "../failure.ts";
import { errorCode } from "../files/errors.ts";
import { hashBytes } from "../files/hash.ts";
import { displayPath, joinLocation } from "../files/location.ts";
import { shouldYield, yieldToEventLoop } from "../files/pace.ts";
import type { SharedCache } from "../remote/shared-cache.ts";
import type { Condition } from "../store/objects.ts";
import type { Blob } from "../store/result.ts";
import type { Store } from "../store/store.ts";
import { originalPath } from "./existing-content.ts";
import type { LocalFiles } from "./local-files.ts";
import { settleAll } from "./settle-all.ts";
import type { Urls } from "./urls.ts";

/** Why the store cannot give an object's bytes. */
export type Unavailable = Exclude<Condition, "intact">;

export interface Sources {
  readonly store: Store;
  readonly local: LocalFiles;
  readonly urls: Urls;
  readonly remote: SharedCache | undefined;
  readonly cwd: string;
  readonly dryRun: boolean;
  readonly stop: AbortSignal;
  /** Runs the task that made this output again. */
  remake(origin: Origin, condition: Unavailable): Promise<void>;
}

/** A concurrent `gc` can delete an object between its restoration and its use. More often than this, something is wrong. */
export const MAX_RESTORATIONS = 5;

export const keepsVanishing = ({ hash }: FileValue): StoreError =>
  new StoreError(
    `the object ${hash} keeps being damaged or removed. Check the store's disk, and run \`millrace verify\`.`,
  );

const blobOf = ({ hash, size }: FileValue): Blob => [hash, size];

export class Materializer {
  readonly #limit = pLimit(32);
  readonly #fetches = new Map<ContentHash, Promise<void>>();
  #ensuredDirs = new WeakMap<Dir, Promise<void>>();

  constructor(private readonly sources: Sources) {}

  /** Resolves when the store has all these files intact. A dry run fetches nothing, and only finds the tasks to rerun. */
  ensure(contents: readonly Content[]): Promise<void> {
    if (contents.length === 0) return Promise.resolve();
    const files = contents.flatMap((content) => (content instanceof Dir ? [] : content));
    const dirs = contents.flatMap((content) => (content instanceof Dir ? this.#ensureDir(content) : []));
    return settleAll([this.#ensureFiles(files), ...dirs]);
  }

  /** Has dirs checked afresh. To be called when an ensured file turns out to be gone, and before a new evaluation. */
  forget(): void {
    this.#ensuredDirs = new WeakMap();
  }

  /** Copies a file's bytes to a new path, checking them on the way. */
  async copyOut(file: FileValue, to: string, mode: number): Promise<void> {
    const { store, stop } = this.sources;
    for (let tries = 0; (await store.objects.copyOut(blobOf(file), to, mode, stop)) !== "intact"; tries++) {
      if (tries === MAX_RESTORATIONS) throw keepsVanishing(file);
      await this.ensure([file]);
    }
  }

  /** A file's bytes, checked against its hash. A file of the user's is read where it lies, if it is unchanged. */
  async read(file: FileValue): Promise<Uint8Array> {
    const { origin } = file;
    if (origin?.kind === "text") return Buffer.from(origin.text);
    const stored = this.sources.store.objects.path(file.hash);
    const path = originalPath(file);
    const original = path === undefined ? undefined : await this.#readIfIntact(path, file);
    for (let tries = 0; tries <= MAX_RESTORATIONS; tries++) {
      const bytes = original ?? (await this.#readIfIntact(stored, file));
      if (bytes) return bytes;
      // The object is missing or wrong, so `ensure` must hash it and not trust an earlier check.
      this.sources.store.objects.breakSeal(file.hash);
      await this.ensure([file]);
      if (this.sources.dryRun) throw new UnknownInDryRun("a download");
    }
    throw keepsVanishing(file);
  }

  /** Undefined if the path cannot be read, or holds other bytes. */
  #readIfIntact(path: string, { hash }: FileValue): Promise<Uint8Array | undefined> {
    return this.#limit(async () => {
      try {
        const bytes = await readFile(path);
        return hashBytes(bytes) === hash ? bytes : undefined;
      } catch (error) {
        if (errorCode(error) === undefined) throw error;
        return undefined;
      }
    });
  }

  /** Many tasks may take one large dir, so its files are checked only once. */
  #ensureDir(dir: Dir): Promise<void> {
    const ensured = this.#ensuredDirs.get(dir) ?? this.#ensureFiles(filesOf(dir));
    this.#ensuredDirs.set(dir, ensured);
    return ensured;
  }

  async #ensureFiles(files: readonly FileValue[]): Promise<void> {
    if (files.length === 0) return;
    const lacking: [FileValue, Unavailable][] = [];
    const seen = new Set<ContentHash>();
    await this.#limit(async () => {
      for (const file of files) {
        if (shouldYield()) await yieldToEventLoop();
        if (seen.has(file.hash)) continue;
        seen.add(file.hash);
        const condition = await this.sources.store.objects.check(blobOf(file), this.sources.stop);
        if (condition !== "intact") lacking.push([file, condition]);
      }
    });
    await settleAll(lacking.map(([file, condition]) => this.#restore(file, condition)));
  }

  async #restore(file: FileValue, condition: Unavailable): Promise<void> {
    const { origin, hash } = file;
    const { remote, dryRun } = this.sources;
    if (origin?.kind === "task") {
      // Do not deduplicate by hash here. Two tasks can make the same bytes while one depends on the other, which would deadlock.
      const isInSharedCache = await (dryRun ? remote?.has(blobOf(file)) : remote?.fetch(blobOf(file)));
      if (!isInSharedCache) await this.sources.remake(origin, condition);
    } else if (!dryRun) {
      const fetching =
        this.#fetches.get(hash) ?? this.#limit(() => this.#fetch(file)).finally(() => this.#fetches.delete(hash));
      this.#fetches.set(hash, fetching);
      await fetching;
    }
  }

  async #fetch(file: FileValue): Promise<void> {
    const { store, urls, stop } = this.sources;
    const { origin, pathInOrigin } = file;
    if (shouldYield()) await yieldToEventLoop();
    if (stop.aborted) throw new Cancelled();
    if ((await store.objects.check(blobOf(file), stop)) === "intact") return;
    switch (origin?.kind) {
      case "text":
        await store.objects.write(Buffer.from(origin.text));
        return;
      case "url": {
        const url = joinLocation(origin.url, pathInOrigin);
        const [hash] = await urls.download(url);
        if (hash !== file.hash) throw changed(url);
        return;
      }
      case "local":
        return this.#copyIn(joinLocation(origin.path, pathInOrigin), file);
      default:
        throw new InputError(`the content ${file.hash} is not in the store`);
    }
  }

  async #copyIn(path: string, file: FileValue): Promise<void> {
    const { store, local, cwd, stop } = this.sources;
    const [hash] = await store.objects
      .copyIn(path, file.size, stop)
      .catch((error) => Promise.reject(local.explain(path, error)));
    // If the run's own `Copy` has just replaced the file, it has stored the old bytes first.
    if (hash === file.hash || (await store.objects.check(blobOf(file), stop)) === "intact") return;
    store.known.forgetFile(path);
    throw changed(displayPath(path, cwd));
  }
}

const changed = (location: string): InputError =>
  new InputError(
    `${location} has changed since this run first read it; run again to use it as it is now`,
    "changed during the run",
  );
