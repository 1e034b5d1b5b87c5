import { type Stats, statSync } from "node:fs";
import pLimit from "p-limit";
import { type Dir, DirBuilder } from "../../values/dir.ts";
import { FileValue, type Origin } from "../../values/file.ts";
import { Cancelled, InputError } from "../failure.ts";
import { errorCode, systemReason } from "../files/errors.ts";
import { LARGE_BYTES } from "../files/hasher.ts";
import { displayPath, joinLocation } from "../files/location.ts";
import { shouldYield, yieldToEventLoop } from "../files/pace.ts";
import { follow, isSameFile, requireFile, UnusablePath, walk } from "../files/walk.ts";
import { stampOf } from "../store/known-files.ts";
import { STORE_NAME } from "../store/locate.ts";
import type { Blob } from "../store/result.ts";
import type { Store } from "../store/store.ts";

const MAX_READINGS = 3;

/** Hashes the user's files and folders, reading only what has changed. Nothing is copied. */
export class LocalFiles {
  /** Loads take turns, so that the event loop gets one too. */
  readonly #limit = pLimit(32);

  constructor(
    private readonly store: Store,
    private readonly cwd: string,
    private readonly stop: AbortSignal,
  ) {}

  file(path: string): Promise<FileValue> {
    return this.#load(path, async () => {
      const stat = follow(path);
      if (stat.isDirectory()) throw new UnusablePath(path, "a folder, which is read with dir and not with file");
      requireFile(path, stat);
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
      const [builder, known] = [new DirBuilder(), this.store.known.below(root)];
      const unknown: [path: string, stat: Stats][] = [];
      const store = statSync(this.store.root, { throwIfNoEntry: false });
      const skip = (name: string, folder: Stats): boolean =>
        name === STORE_NAME || (store !== undefined && isSameFile(store, folder));
      const visit = (path: string, stat: Stats): void => {
        const hash = known(path, stampOf(stat));
        if (hash) builder.add(path, new FileValue(hash, stat.size, origin, path));
        else unknown.push([path, stat]);
      };
      await walk(root, visit, { skip, stop: this.stop });

      const add = async ([path, stat]: [string, Stats]): Promise<void> => {
        builder.add(path, new FileValue(...(await this.#hash(joinLocation(root, path), stat)), origin, path));
      };
      for (const entry of unknown) if (entry[1].size < LARGE_BYTES) await add(entry);
      await Promise.all(unknown.filter(([, { size }]) => size >= LARGE_BYTES).map(add));
      return builder.build(origin);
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
    const hint = /\/~\//.test(path) ? "; only a shell expands ~" : "";
    return new InputError(`${displayPath(String(error.path), this.cwd)}: ${reason}${hint}`, reason);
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
    for (let [before, readings] = [first, 0]; readings < MAX_READINGS; readings++) {
      await this.#pause();
      const readAt = Date.now();
      const blob = await this.store.hasher.pass({ from: path }, before.size, this.stop);
      const after = follow(path);
      if (stampOf(after) === stampOf(before)) {
        // Files such as those of /proc change without a sign, and give themselves away by not having their stated size.
        if (blob[1] === after.size) this.store.known.saveFile(path, after, blob[0], readAt);
        return blob;
      }
      before = after;
    }
    throw new UnusablePath(path, "it keeps changing while it is read");
  }
}
