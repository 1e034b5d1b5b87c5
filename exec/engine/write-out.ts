/** Writes content to the user's paths, as ordinary files that share nothing with the store. */
import { randomBytes } from "node:crypto";
import {
  accessSync,
  chmodSync,
  chownSync,
  constants,
  realpathSync,
  renameSync,
  rmSync,
  type Stats,
  statSync,
} from "node:fs";
import { dirname } from "node:path";
import pLimit from "p-limit";
import type { ContentHash, FileValue } from "../../values/file.ts";
import { plural, someOf } from "../../values/words.ts";
import { InputError } from "../failure.ts";
import { errorCode, systemReason } from "../files/errors.ts";
import { makeFolders } from "../files/make-folders.ts";
import { breathe, overdue } from "../files/pace.ts";
import { syncPath } from "../files/sync.ts";
import { isInside, nearby } from "./location.ts";
import { allOf } from "./supply.ts";

export type Destination = readonly [path: string, file: FileValue];

export interface WriteSetup {
  readonly cwd: string;
  readonly storeRoot: string;
  /** `--overwrite`: replace the files that would otherwise be refused. */
  readonly overwrite: boolean;
  /** Check every destination, and write nothing. */
  readonly dryRun?: boolean;
  hashAt(path: string): Promise<ContentHash>;
  /** Whether the run read this file as an input. `folder` is the one that is being written to. */
  wasRead(path: string, stat: Stats, folder: string | undefined): Promise<boolean>;
  /** Makes sure that `copyOut` can give these files. */
  prepare?(files: readonly FileValue[]): Promise<void>;
  /** Copies a file of the user's into the store. */
  keep(path: string, size: number): Promise<ContentHash>;
  copyOut(file: FileValue, to: string, mode: number): Promise<void>;
  warn(message: string): void;
}

export interface WriteRequest {
  readonly files: readonly Destination[];
  /** Where the files make up a dir, the folder that holds them. It is made even if there are none. */
  readonly folder: string | undefined;
  /**
   * Which existing files may get other content. A `Copy` names its destination, so it may replace `inputs` too.
   * With `nothing`, the write is left undone if it would replace any file.
   */
  readonly replaces: "nothing" | "others" | "inputs";
}

/** A destination that does not hold its file yet. */
interface Change {
  readonly path: string;
  readonly file: FileValue;
  /** What is there now. */
  readonly old: Stats | undefined;
}

/** Nothing is written until every destination has been checked, and every input that is to be replaced is in the store. */
export class FileWriter {
  readonly #limit = pLimit(8);

  constructor(private readonly setup: WriteSetup) {}

  /** Each file appears whole or not at all, and one that is already right is left alone. False if it was left undone. */
  async write(request: WriteRequest): Promise<boolean> {
    const { files, folder, replaces } = request;
    const folders = new Set([...(folder === undefined ? [] : [folder]), ...files.map(([path]) => dirname(path))]);
    const linked = await this.#checkFolders(folders, folder);
    const changes = (await this.#each(files, ([path]) => path, this.#changeAt)).filter((each) => each !== undefined);
    if (replaces === "nothing" && changes.some(({ old }) => old)) return false;

    const inputs = await this.#checkReplacements(changes, request, linked);
    await this.setup.prepare?.(changes.map(({ file }) => file));
    if (this.setup.dryRun) return true;
    await this.#keep(inputs);
    const changed = new Set(changes.map(({ path }) => dirname(path)));
    this.#warnOfLinks([...linked].filter(([path]) => changed.has(path)));

    await this.#each([...folders], String, async (path) => makeFolders(path));
    await this.#each(changes, ({ path }) => path, this.#writeOne);
    // A folder that may be written but not read cannot be synced.
    await Promise.all(Array.from(changed, (path) => this.#limit(() => syncPath(path).catch(() => {}))));
    return true;
  }

  /** Gives the folders that a link leads out of `root`, each with where it really is. */
  async #checkFolders(folders: ReadonlySet<string>, root: string | undefined): Promise<Map<string, string>> {
    const store = realLocation(this.setup.storeRoot);
    const linked = new Map<string, string>();
    let realRoot: string | undefined;
    // `root` comes first, so a refusal of it names it.
    await this.#each([...folders], String, async (folder) => {
      const real = realLocation(folder);
      if (folder === root) realRoot = real;
      if (isInside(real, store)) throw this.#refusal(folder, "it is inside the store");
      if (statSync(real, { throwIfNoEntry: false })?.isDirectory() === false)
        throw this.#refusal(folder, "it is a file, and a folder is needed there");
      if (realRoot !== undefined && !isInside(real, realRoot)) linked.set(folder, real);
    });
    return linked;
  }

  readonly #changeAt = async ([path, file]: Destination): Promise<Change | undefined> => {
    const old = statSync(path, { throwIfNoEntry: false });
    if (old?.isDirectory()) throw this.#refusal(path, "it is a folder; give the file's own path");
    if (old && !old.isFile()) throw this.#refusal(path, "it is not an ordinary file");
    const isRight = old?.size === file.size && (await this.setup.hashAt(path).catch(() => undefined)) === file.hash;
    return isRight ? undefined : { path, file, old };
  };

  /** Refuses to replace what the user would miss. Gives the inputs that are to be replaced all the same. */
  async #checkReplacements(
    changes: readonly Change[],
    { folder, replaces }: WriteRequest,
    linked: ReadonlyMap<string, string>,
  ): Promise<[path: string, size: number][]> {
    const inputs: [string, number][] = [];
    for (const { path, old } of changes) {
      if (!old) continue;
      const isInput = await this.setup.wasRead(path, old, folder);
      if (isInput) inputs.push([path, old.size]);
      if (this.setup.overwrite) continue;
      const refuse = (reason: string): never => {
        throw this.#refusal(path, `${reason}; write somewhere else, or allow it with --overwrite`);
      };
      if (isInput && replaces !== "inputs") refuse("the run read it as an input");
      if (isWriteProtected(path, old)) refuse("it is write-protected");
      if (linked.has(dirname(path))) refuse("a link leads to it, and it lies outside the folder that is being written");
    }
    return inputs;
  }

  /** The rest of this write, or of the run, may still need an input's old bytes, and so may the user. */
  async #keep(inputs: readonly [path: string, size: number][]): Promise<void> {
    const { keep, warn, cwd } = this.setup;
    const hashes = await this.#each(
      inputs,
      ([path]) => path,
      ([path, size]) => keep(path, size),
    );
    if (inputs.length === 0) return;
    const kept = inputs.map(([path], at) => `${nearby(path, cwd)} was ${hashes[at]?.slice(0, 12)}`);
    warn(
      `replacing ${plural(inputs.length, "file")} that the run read (${someOf(kept, 3)}); ` +
        "`millrace cat HASH` gives the old content until gc drops it",
    );
  }

  #warnOfLinks([first]: readonly [path: string, real: string][]): void {
    if (first)
      this.setup.warn(`a link leads from ${nearby(first[0], this.setup.cwd)} to ${first[1]}, so files go there`);
  }

  readonly #writeOne = async ({ path, file, old }: Change): Promise<void> => {
    const temporary = `${dirname(path)}/.millrace-${randomBytes(6).toString("hex")}`;
    try {
      // What replaces a private file must not be readable by others for a moment.
      await this.setup.copyOut(file, temporary, old ? 0o600 : 0o666);
      // Otherwise a power cut could leave the new name on an empty file, with the old content gone.
      await syncPath(temporary);
      if (old) takePermissions(temporary, old);
      renameSync(temporary, path);
    } finally {
      rmSync(temporary, { force: true });
    }
  };

  /** Does some work for each item, a few at a time, and words a system error as one about that item's path. */
  async #each<Item, Result>(
    items: readonly Item[],
    pathOf: (item: Item) => string,
    work: (item: Item) => Promise<Result>,
  ): Promise<Result[]> {
    const results = items.map((item) =>
      this.#limit(async () => {
        if (overdue()) await breathe();
        try {
          return await work(item);
        } catch (error) {
          throw errorCode(error) === undefined ? error : this.#refusal(pathOf(item), systemReason(error));
        }
      }),
    );
    await allOf(results);
    return Promise.all(results);
  }

  #refusal(path: string, reason: string): InputError {
    return new InputError(`cannot write ${nearby(path, this.setup.cwd)}: ${reason}`, reason);
  }
}

/** Where a path leads, or will once its missing folders are made. */
function realLocation(path: string): string {
  let existing = path;
  while (!statSync(existing, { throwIfNoEntry: false })) existing = dirname(existing);
  const missing = path.slice(existing.length).replace(/^\/*(?=[^/])/, "/");
  return realpathSync.native(existing) + missing;
}

/** The mode counts too, because `access` allows root everything. */
function isWriteProtected(path: string, { mode }: Stats): boolean {
  try {
    accessSync(path, constants.W_OK);
    return (mode & 0o222) === 0;
  } catch {
    return true;
  }
}

function takePermissions(path: string, { mode, uid, gid }: Stats): void {
  let permissions = mode & 0o777;
  try {
    chownSync(path, process.getuid?.() === 0 ? uid : -1, gid);
  } catch {
    // The user is not in the old file's group. The new group must not gain what that one was allowed.
    if (statSync(path).gid !== gid) permissions = (mode & 0o707) | ((mode & 0o007) << 3);
  }
  chmodSync(path, permissions);
}
