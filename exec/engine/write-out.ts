/**
 * Writes content to the user's paths, as ordinary files that share nothing with the store. A write has three steps:
 *
 * 1. Every destination is checked, so that a refusal leaves all of them as they were.
 * 2. Each file of the user's that will be replaced is backed up in the store.
 * 3. The files are written, each whole or not at all. One that already has the right content is left alone.
 */

import { type Stats, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import pLimit from "p-limit";
import { present } from "../../util/present.ts";
import { shortId } from "../../util/short-id.ts";
import { plural, someOf } from "../../util/words.ts";
import type { ContentHash, FileValue } from "../../values/file.ts";
import { InputError } from "../failure.ts";
import { errorCode, systemReason } from "../files/errors.ts";
import { displayPath, isInside } from "../files/location.ts";
import { makeFolders } from "../files/make-folders.ts";
import { shouldYield, yieldToEventLoop } from "../files/pace.ts";
import { isWriteProtected, takePermissions } from "../files/permissions.ts";
import { realLocation } from "../files/real-location.ts";
import { syncPath } from "../files/sync.ts";
import { writeAtomically } from "../files/write-atomically.ts";
import type { Store } from "../store/store.ts";
import { settleAll } from "./settle-all.ts";

export type Destination = readonly [path: string, file: FileValue];

export interface WriteSetup {
  readonly cwd: string;
  readonly store: Store;
  /** `--overwrite`: replace the files that would otherwise be refused. */
  readonly overwrite: boolean;
  /** Check every destination, and write nothing. */
  readonly dryRun?: boolean;
  /** The hash of the file that is at a path now. */
  hashAt(path: string): Promise<ContentHash>;
  /** Whether the run read this file as an input. `folder` is the one that the user named. */
  wasRead(path: string, stat: Stats, folder: string | undefined): Promise<boolean>;
  /** Makes sure that `copyOut` can give these files. */
  prepare?(files: readonly FileValue[]): Promise<void>;
  copyOut(file: FileValue, to: string, mode: number): Promise<void>;
  /** Told of each object that holds a replaced file, so that `gc` can spare it. */
  onKept?(hash: ContentHash): void;
  warn(message: string): void;
}

/** Which existing files a write may replace. */
export type Replaces =
  /** Only what Millrace wrote itself. If it would replace any other file, the whole write is skipped. */
  | "results"
  /** Any file but the run's inputs. */
  | "others"
  /** Inputs too: a `Copy` names its destination. */
  | "inputs";

export interface WriteRequest {
  readonly files: readonly Destination[];
  /** Where the files make up a dir, the folder that holds them. It is made even if there are none. */
  readonly folder: string | undefined;
  /** The folder that the user named, if `folder` is one row's folder inside it. */
  readonly within?: string;
  readonly replaces: Replaces;
}

/** A destination that does not hold its file yet. */
export interface Change {
  /** The destination as it was given. */
  readonly path: string;
  /** The same, with the links among its folders resolved. */
  readonly real: string;
  readonly file: FileValue;
  /** The file that is there now. `isOurs` means that Millrace wrote it, and nobody has changed it since. */
  readonly old: { readonly stat: Stats; readonly isOurs: boolean } | undefined;
}

const NAMED_IN_WARNING = 3;

export class FileWriter {
  readonly #limit = pLimit(8);

  constructor(private readonly setup: WriteSetup) {}

  /** Gives the files that it wrote, or undefined if `replaces: "results"` made it skip the write. */
  async write(request: WriteRequest): Promise<readonly Change[] | undefined> {
    const { files, folder, replaces } = request;
    const folders = new Set(folder === undefined ? [] : [folder]);
    for (const [path] of files) folders.add(dirname(path));
    const realFolders = new Map(await this.#each([...folders], String, this.#checkFolder));
    const realPathOf = (path: string): string => join(present(realFolders.get(dirname(path))), basename(path));
    const found = await this.#each(
      files,
      ([path]) => path,
      ([path, file]) => this.#changeAt(path, realPathOf(path), file),
    );
    const changes = found.filter((change) => change !== undefined);
    if (replaces === "results" && changes.some(({ old }) => old && !old.isOurs)) return undefined;

    // A link can lead out of the folder that the user named, to files that the user did not mean to have replaced.
    const named = request.within ?? folder;
    const boundary = named === undefined ? undefined : realLocation(named);
    const toBackUp = await this.#checkReplacements(changes, replaces, boundary);
    await this.setup.prepare?.(changes.map(({ file }) => file));
    if (this.setup.dryRun) return [];
    await this.#backUp(toBackUp);
    this.#warnOfLink(changes.find(({ real }) => boundary !== undefined && !isInside(real, boundary)));

    await this.#each([...realFolders.values()], String, async (path) => makeFolders(path));
    await this.#each(changes, ({ path }) => path, this.#writeOne);
    // A folder that may be written but not read cannot be synced.
    await this.#limit.map(new Set(changes.map(({ real }) => dirname(real))), (path) => syncPath(path).catch(() => {}));
    return changes;
  }

  readonly #checkFolder = async (folder: string): Promise<[folder: string, real: string]> => {
    const real = realLocation(folder);
    if (isInside(real, realLocation(this.setup.store.root))) throw this.#refusal(folder, "it is inside the store");
    if (statSync(real, { throwIfNoEntry: false })?.isDirectory() === false)
      throw this.#refusal(folder, "it is a file, and a folder is needed there");
    return [folder, real];
  };

  /** Undefined if the destination already holds the file. */
  async #changeAt(path: string, real: string, file: FileValue): Promise<Change | undefined> {
    const { store, hashAt } = this.setup;
    const stat = statSync(real, { throwIfNoEntry: false });
    if (!stat) return { path, real, file, old: undefined };
    if (stat.isDirectory()) throw this.#refusal(path, "it is a folder; give the file's own path");
    if (!stat.isFile()) throw this.#refusal(path, "it is not an ordinary file");
    const written = store.written.hashAt(real);
    // A file of another size that Millrace never wrote is neither right nor ours, whatever its hash.
    const needsHash = stat.size === file.size || written !== undefined;
    const hash = needsHash ? await hashAt(real).catch(() => undefined) : undefined;
    if (hash === file.hash) return undefined;
    return { path, real, file, old: { stat, isOurs: hash !== undefined && hash === written } };
  }

  /** Throws if a file must not be replaced. Gives those to back up first: the run's inputs, and the user's own files. */
  async #checkReplacements(changes: readonly Change[], replaces: Replaces, boundary?: string): Promise<Change[]> {
    const toBackUp: Change[] = [];
    for (const change of changes) {
      const { path, real, old } = change;
      if (!old) continue;
      const isInput = await this.setup.wasRead(real, old.stat, boundary);
      if (isInput || !old.isOurs) toBackUp.push(change);
      if (this.setup.overwrite) continue;
      const refuse = (reason: string): never => {
        throw this.#refusal(path, `${reason}; write somewhere else, or allow it with --overwrite`);
      };
      if (isInput && replaces !== "inputs") refuse("the run read it as an input");
      if (isWriteProtected(real, old.stat)) refuse("it is write-protected");
      if (!old.isOurs && boundary !== undefined && !isInside(real, boundary))
        refuse("a link leads to it, and it lies outside the folder that is being written");
    }
    return toBackUp;
  }

  /** Copies the old files into the store. The rest of this write or run may still need their bytes, and so may the user. */
  async #backUp(changes: readonly Change[]): Promise<void> {
    const [first] = changes;
    if (!first) return;
    const { store, onKept, warn, cwd } = this.setup;
    if (!store.isWritable)
      throw this.#refusal(first.path, "the store is read-only, so the file that is there cannot be kept");
    const lines = await this.#each(
      changes,
      ({ path }) => path,
      async ({ path, real }) => {
        const [hash] = await store.objects.copyIn(real, statSync(real).size);
        onKept?.(hash);
        return `${displayPath(path, cwd)} was ${shortId(hash)}`;
      },
    );
    let listing = "";
    if (lines.length > NAMED_IN_WARNING) {
      const [hash] = await store.objects.write(Buffer.from(`${lines.join("\n")}\n`));
      onKept?.(hash);
      listing = `; \`millrace cat ${shortId(hash)}\` lists them all`;
    }
    await store.objects.sync();
    warn(
      `replacing ${plural(lines.length, "file")} of yours (${someOf(lines, NAMED_IN_WARNING)}${listing}). ` +
        "`millrace cat HASH` gives the old content until gc drops it",
    );
  }

  #warnOfLink(outside: Change | undefined): void {
    if (!outside) return;
    const from = displayPath(dirname(outside.path), this.setup.cwd);
    this.setup.warn(`a link leads from ${from} to ${dirname(outside.real)}, so files go there`);
  }

  readonly #writeOne = async ({ real, file, old }: Change): Promise<void> => {
    await writeAtomically(
      real,
      // What replaces a private file must not be readable by others for a moment.
      (temporary) => this.setup.copyOut(file, temporary, old ? 0o600 : 0o666),
      (temporary) => old && takePermissions(temporary, old.stat),
    );
    this.setup.store.written.save(real, file.hash);
  };

  /** Does some work for each item, a few at a time, and words a system error as one about that item's path. */
  async #each<Item, Result>(
    items: readonly Item[],
    pathOf: (item: Item) => string,
    work: (item: Item) => Promise<Result>,
  ): Promise<Result[]> {
    const results = items.map((item) =>
      this.#limit(async () => {
        if (shouldYield()) await yieldToEventLoop();
        try {
          return await work(item);
        } catch (error) {
          throw errorCode(error) === undefined ? error : this.#refusal(pathOf(item), systemReason(error));
        }
      }),
    );
    await settleAll(results);
    return Promise.all(results);
  }

  #refusal(path: string, reason: string): InputError {
    return InputError.about(`cannot write ${displayPath(path, this.setup.cwd)}`, reason);
  }
}
