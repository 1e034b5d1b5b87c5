import { readFile } from "node:fs/promises";
import pLimit from "p-limit";
import { type Content, Dir } from "../../values/dir.ts";
import type { ContentHash, FileValue, Origin } from "../../values/file.ts";
import { filesOf } from "../../values/parts.ts";
import { Cancelled, InputError, NoAnswer, StoreError, UnknownInDryRun } from "../failure.ts";
import { errorCode } from "../files/errors.ts";
import { hashBytes } from "../files/hash.ts";
import { displayPath, joinLocation } from "../files/location.ts";
import { shouldYield, yieldToEventLoop } from "../files/pace.ts";
import type { SharedCache } from "../remote/shared-cache.ts";
import type { Condition } from "../store/objects.ts";
import type { Blob } from "../store/result.ts";
import type { Store } from "../store/store.ts";
import type { LocalFiles } from "./local-files.ts";
import type { Urls } from "./urls.ts";

export interface Sources {
  readonly store: Store;
  readonly local: LocalFiles;
  readonly urls: Urls;
  readonly remote: SharedCache | undefined;
  readonly cwd: string;
  readonly dryRun: boolean;
  readonly stop: AbortSignal;
  /** Runs the task that made this output again. */
  remake(origin: Origin, condition: Exclude<Condition, "intact">): Promise<void>;
}

/** An object can be collected between being made and being used, but not time after time. */
export const MAX_RESTORATIONS = 5;

export const keepsVanishing = ({ hash }: FileValue): StoreError =>
  new StoreError(
    `the object ${hash} keeps being damaged or removed. Check the store's disk, and run \`millrace verify\`.`,
  );

const blobOf = ({ hash, size }: FileValue): Blob => [hash, size];

/** Waits for all, so that nothing is left under way, and then fails as the first real failure did. */
export async function allOf(work: readonly Promise<unknown>[]): Promise<void> {
  const errors = (await Promise.allSettled(work)).flatMap((each) => (each.status === "rejected" ? [each.reason] : []));
  if (errors.length > 0) throw errors.find((error) => !(error instanceof NoAnswer)) ?? errors[0];
}

/** Gets a file's bytes into the store when something needs them: copied in, downloaded, or made again. */
export class Materializer {
  readonly #limit = pLimit(32);
  readonly #underWay = new Map<ContentHash, Promise<void>>();
  #dirs = new WeakMap<Dir, Promise<void>>();

  constructor(private readonly sources: Sources) {}

  ensure(contents: readonly Content[]): Promise<void> {
    if (contents.length === 0) return Promise.resolve();
    const files = contents.flatMap((content) => (content instanceof Dir ? [] : content));
    const dirs = contents.flatMap((content) => (content instanceof Dir ? this.#ensureDir(content) : []));
    return allOf([this.#ensureFiles(files), ...dirs]);
  }

  /** To be called when something that was ensured turns out to be gone, and before a new evaluation. */
  forget(): void {
    this.#dirs = new WeakMap();
  }

  /** Copies a file's bytes to a new path, checking them on the way. */
  async copyOut(file: FileValue, to: string, mode: number): Promise<void> {
    const { store, stop } = this.sources;
    for (let tries = 0; (await store.objects.copyOut(blobOf(file), to, mode, stop)) !== "intact"; tries++) {
      if (tries === MAX_RESTORATIONS) throw keepsVanishing(file);
      await this.ensure([file]);
    }
  }

  async read(file: FileValue): Promise<Uint8Array> {
    const { origin } = file;
    if (origin?.kind === "text") return Buffer.from(origin.text);
    const stored = this.sources.store.objects.path(file.hash);
    const original =
      origin?.kind === "local"
        ? await this.#readIfRight(joinLocation(origin.path, file.pathInOrigin), file)
        : undefined;
    for (let tries = 0; tries <= MAX_RESTORATIONS; tries++) {
      const bytes = original ?? (await this.#readIfRight(stored, file));
      if (bytes) return bytes;
      this.sources.store.objects.breakSeal(file.hash);
      await this.ensure([file]);
      if (this.sources.dryRun) throw new UnknownInDryRun("a download");
    }
    throw keepsVanishing(file);
  }

  #readIfRight(path: string, { hash }: FileValue): Promise<Uint8Array | undefined> {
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

  /** Many tasks may take one large dir, so it is gone through once. */
  #ensureDir(dir: Dir): Promise<void> {
    const ensured = this.#dirs.get(dir) ?? this.#ensureFiles(filesOf(dir));
    this.#dirs.set(dir, ensured);
    return ensured;
  }

  async #ensureFiles(files: readonly FileValue[]): Promise<void> {
    if (files.length === 0) return;
    const lacking: [FileValue, Exclude<Condition, "intact">][] = [];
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
    await allOf(lacking.map(([file, condition]) => this.#restore(file, condition)));
  }

  async #restore(file: FileValue, condition: Exclude<Condition, "intact">): Promise<void> {
    const { origin, hash } = file;
    const { remote, dryRun } = this.sources;
    if (origin?.kind === "task") {
      // This waits for no other file of the same content, whose task may be one that waits for this.
      if (!(await (dryRun ? remote?.has(blobOf(file)) : remote?.fetch(blobOf(file)))))
        await this.sources.remake(origin, condition);
    } else if (!dryRun) {
      const fetching =
        this.#underWay.get(hash) ?? this.#limit(() => this.#fetch(file)).finally(() => this.#underWay.delete(hash));
      this.#underWay.set(hash, fetching);
      await fetching;
    }
  }

  async #fetch(file: FileValue): Promise<void> {
    const { store, local, urls, cwd, stop } = this.sources;
    const { origin, pathInOrigin } = file;
    if (shouldYield()) await yieldToEventLoop();
    if (stop.aborted) throw new Cancelled();
    if ((await store.objects.check(blobOf(file), stop)) === "intact") return;
    if (origin?.kind === "text") await store.objects.write(Buffer.from(origin.text));
    else if (origin?.kind === "url") {
      const url = joinLocation(origin.url, pathInOrigin);
      if ((await urls.download(url))[0] !== file.hash) throw changed(url);
    } else if (origin?.kind === "local") {
      const path = joinLocation(origin.path, pathInOrigin);
      const [hash] = await store.objects
        .copyIn(path, file.size, stop)
        .catch((error) => Promise.reject(local.explain(path, error)));
      // If the run's own `Copy` has just replaced the file, it has stored the old bytes first.
      if (hash === file.hash || (await store.objects.check(blobOf(file), stop)) === "intact") return;
      store.known.forgetFile(path);
      throw changed(displayPath(path, cwd));
    } else throw new InputError(`the content ${file.hash} is not in the store`);
  }
}

const changed = (location: string): InputError =>
  new InputError(
    `${location} has changed since this run first read it; run again to use it as it is now`,
    "changed during the run",
  );
