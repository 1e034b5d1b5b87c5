/**
 * Writes content to the user's paths. A write has four steps:
 *
 * 1. Every destination is checked, so that a refusal leaves all of them as they were.
 * 2. Each file of the user's that will be replaced is backed up in the store.
 * 3. The files are written, each whole or not at all. One that already has the right content is left alone, and one that
 *    the user has edited since step 1 is backed up first.
 * 4. An index that is now older than its data is made newer.
 */

import { type Stats, statSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { isDeepStrictEqual } from "node:util";
import pLimit from "p-limit";
import { present } from "../../../util/present.ts";
import type { FileValue } from "../../../values/file.ts";
import { Cancelled, InputError, NoAnswer, TaskError } from "../../failure.ts";
import { errorCode, systemReason } from "../../files/errors.ts";
import { displayPath, isInside } from "../../files/location.ts";
import { makeFolders } from "../../files/make-folders.ts";
import { shouldYield, yieldToEventLoop } from "../../files/pace.ts";
import { isWriteProtected } from "../../files/permissions.ts";
import { realLocation } from "../../files/real-location.ts";
import { syncPath } from "../../files/sync.ts";
import type { OutMode } from "../../run-options.ts";
import { isAbsent } from "../../store/entries.ts";
import type { Store } from "../../store/store.ts";
import type { ResultFolder } from "../../store/written-files.ts";
import { settleAll } from "../settle-all.ts";
import { type Backup, backUp, commitBackups } from "./back-up.ts";
import { dataPathsOf } from "./indexes.ts";
import { type CopyOut, type Placement, Placer } from "./placer.ts";
import { examine, isObject, isSymbolicLink } from "./present-file.ts";

export type Destination = readonly [path: string, file: FileValue];

export interface WriteSetup {
  readonly cwd: string;
  readonly store: Store;
  /** `--overwrite`: replace the files that would otherwise be refused. */
  readonly overwrite: boolean;
  /** Check every destination, and write nothing. */
  readonly dryRun?: boolean;
  readonly stop?: AbortSignal;
  /** Whether the run read this file as an input. `folder` is the one that the user named. */
  wasRead(path: string, stat: Stats, folder: string | undefined): Promise<boolean>;
  /** Makes sure that the store has these files. */
  prepare?(files: readonly FileValue[]): Promise<void>;
  readonly copyOut: CopyOut;
  warn(message: string): void;
}

/** Which existing files a write may replace. */
export type Replaces =
  /** None. A file whose place is taken, or that fails, is put off. */
  | "nothing"
  /** Only what Millrace wrote itself and the store still has. Any file that is in doubt, or fails, is put off. */
  | "results"
  /** Any file but the run's inputs. */
  | "others"
  /** Inputs too: a `Copy` names its destination. */
  | "inputs";

/** An early write comes while the program still runs. It puts off what it cannot do, where a later one would fail. */
const isEarly = (replaces: Replaces): boolean => replaces === "nothing" || replaces === "results";

export interface WriteRequest {
  readonly files: readonly Destination[];
  /** Folders to make even if no file goes in them. */
  readonly folders: readonly string[];
  /** The folder that the user named, unless the user named a file. It is made too. */
  readonly within: string | undefined;
  readonly replaces: Replaces;
  /** These two are for `-o` and `export`. A `Copy` writes copies, and leaves a link that has the right content. */
  readonly result?: ResultFolder;
  readonly mode?: OutMode;
  /** Called for each file as soon as it is written, so also for those of a write that then fails. */
  onWritten?(placement: Placement): void;
}

export interface Written {
  /** In a dry run, those that would be. */
  readonly changed: readonly Placement[];
  readonly unchanged: readonly Placement[];
  /** The destinations that an early write left as they were. */
  readonly putOff: readonly string[];
}

const CLEAR_THE_WAY = "; move it away, or use --prune if an earlier run wrote it";

/** Leaves out the ctime, which also changes when another link to the file comes or goes. */
const looksUnedited = (before: Stats, now: Stats): boolean =>
  before.ino === now.ino && before.size === now.size && before.mtimeMs === now.mtimeMs;

const holds = ({ old, file }: Placement): boolean => old?.hash === file.hash;

/** Whether Millrace may change the form or the time of a file that has the right content. */
const isOwnFile = ({ old, real }: Placement): boolean => old?.isOurs === true && !isSymbolicLink(real);

export class FileWriter {
  readonly #limit = pLimit(8);
  readonly #placer: Placer;
  /** The real paths that hold what this writer was asked to put there. */
  readonly #placed = new Set<string>();
  /** The indexes among those, by each path at which their data may lie. Data and index may come in different writes. */
  readonly #indexesOf = new Map<string, Map<string, Placement>>();
  #hasWarnedOfLink = false;

  constructor(private readonly setup: WriteSetup) {
    this.#placer = new Placer(setup.store, setup.copyOut, setup.stop, (placement) => this.#backUpIfEdited(placement));
  }

  write(request: WriteRequest): Promise<Written> {
    return this.#write(request).catch((error) => {
      if (!isEarly(request.replaces)) throw error;
      return { changed: putOff(error), unchanged: [], putOff: request.files.map(([path]) => path) };
    });
  }

  async #write(request: WriteRequest): Promise<Written> {
    const { files, replaces, within, result } = request;
    const { store, prepare, dryRun } = this.setup;
    const mayPutOff = isEarly(replaces);
    const folders = new Set([
      ...(within === undefined ? [] : [within]),
      ...request.folders,
      ...files.map(([path]) => dirname(path)),
    ]);
    const realFolders = new Map(await this.#each([...folders], String, (folder) => this.#checkFolder(folder, result)));
    const realPathOf = (path: string): string => join(present(realFolders.get(dirname(path))), basename(path));
    // A link can lead out of the folder that the user named, to files that the user did not mean to have replaced.
    const boundary = within === undefined ? undefined : realFolders.get(within);
    const toBackUp = new Set<Placement>();
    const check = async ([path, file]: Destination): Promise<Placement> => {
      const placement = await this.#examine({ path, real: realPathOf(path), file, result });
      if (!holds(placement) && (await this.#needsBackUp(placement, replaces, boundary))) toBackUp.add(placement);
      return placement;
    };
    const placements = await this.#each(files, ([path]) => path, check, mayPutOff);
    const changes = placements.filter((placement) => !holds(placement));
    await prepare?.(changes.map(({ file }) => file)).catch((error) =>
      mayPutOff ? putOff(error) : Promise.reject(error),
    );

    const written = new Set(dryRun ? changes : []);
    if (!dryRun) {
      await this.#backUpAll(placements.filter((placement) => toBackUp.has(placement)));
      this.#warnOfLink(changes.find(({ real }) => boundary !== undefined && !isInside(real, boundary)));
      await this.#each([...realFolders.values()], String, async (path) => makeFolders(path));
      await store.partial.announce([...new Set(changes.map(({ real }) => dirname(real)))]);
      for (const placement of await this.#placeAll(placements, request)) written.add(placement);
      // A folder that may be written but not read cannot be synced.
      const touched = new Set(Array.from(written, ({ real }) => dirname(real)));
      await this.#limit.map(touched, (path) => syncPath(path).catch(() => {}));
    }

    const unchanged = placements.filter((placement) => holds(placement) && !written.has(placement));
    const placed = [...written, ...unchanged];
    for (const { real } of placed) this.#placed.add(real);
    if (!dryRun) {
      for (const placement of unchanged) this.#claim(placement);
      await this.#each(this.#indexesAmong(placed), ({ path }) => path, this.#keepNewerThanData, mayPutOff);
    }
    const paths = new Set(placed.map(({ path }) => path));
    return { changed: [...written], unchanged, putOff: files.flatMap(([path]) => (paths.has(path) ? [] : path)) };
  }

  async #checkFolder(folder: string, result: ResultFolder | undefined): Promise<[folder: string, real: string]> {
    const real = realLocation(folder);
    if (isInside(real, realLocation(this.setup.store.root))) throw this.#refusal(folder, "it is inside the store");
    if (statSync(real, { throwIfNoEntry: false })?.isDirectory() === false)
      throw this.#refusal(folder, `it is a file, and a folder is needed there${result ? CLEAR_THE_WAY : ""}`);
    return [folder, real];
  }

  async #examine(destination: Omit<Placement, "old">): Promise<Placement> {
    const { path, real, file, result } = destination;
    const stat = statSync(real, { throwIfNoEntry: false });
    if (stat?.isDirectory())
      throw this.#refusal(
        path,
        result
          ? `it is a folder, and a file is needed there${CLEAR_THE_WAY}`
          : "it is a folder; give the file's own path",
      );
    if (stat?.isFile() === false) throw this.#refusal(path, "it is not an ordinary file");
    return { ...destination, old: stat && (await examine(this.setup.store, real, stat, file.size, this.setup.stop)) };
  }

  /** Throws if the old file must not be replaced. The run's inputs and the user's own files are backed up first. */
  async #needsBackUp(
    { path, real, old }: Placement,
    replaces: Replaces,
    boundary: string | undefined,
  ): Promise<boolean> {
    if (!old) return false;
    if (replaces === "nothing") throw this.#refusal(path, "the file that is there may prove to be the right one");
    const { store, overwrite, wasRead } = this.setup;
    const isInput = await wasRead(real, old.stat, boundary);
    const isPrecious = isInput || !old.isOurs;
    // The run may yet read the old file, and must then find its bytes.
    if (replaces === "results" && (isPrecious || isAbsent(store.objects.path(present(old.hash)))))
      throw this.#refusal(path, "the run may yet read it");
    if (overwrite) return isPrecious;
    const refuse = (reason: string): never => {
      throw this.#refusal(path, `${reason}; write somewhere else, or allow it with --overwrite`);
    };
    if (isInput && replaces !== "inputs") refuse("the run read it as an input");
    if (!old.isLink && isWriteProtected(real, old.stat)) refuse("it is write-protected");
    if (!old.isOurs && boundary !== undefined && !isInside(real, boundary))
      refuse("a link leads to it, and it lies outside the folder that is being written");
    return isPrecious;
  }

  async #backUpAll(placements: readonly Placement[]): Promise<void> {
    const { store, warn, cwd } = this.setup;
    const backups = await this.#each(
      placements,
      ({ path }) => path,
      (placement) => this.#backUp(placement),
    );
    if (backups[0]) warn(await commitBackups(store, backups[0], backups, cwd));
  }

  async #backUp({ path, real }: Placement): Promise<Backup> {
    const { store, stop } = this.setup;
    if (!store.isWritable)
      throw this.#refusal(path, "the store is read-only, so the file that is there cannot be kept");
    return [path, await backUp(store, real, stop)];
  }

  /** A large result takes hours to write, in which the user may edit or make a file at a path that has been checked. */
  async #backUpIfEdited(placement: Placement): Promise<void> {
    const { store, warn, cwd, stop } = this.setup;
    const { real, old, file } = placement;
    const stat = statSync(real, { throwIfNoEntry: false });
    if (!stat?.isFile() || (old && looksUnedited(old.stat, stat))) return;
    const { isOurs, hash } = await examine(store, real, stat, file.size, stop);
    if (isOurs || hash === file.hash) return;
    const backup = await this.#backUp(placement);
    warn(await commitBackups(store, backup, [backup], cwd));
  }

  #warnOfLink(outside: Placement | undefined): void {
    if (!outside || this.#hasWarnedOfLink) return;
    this.#hasWarnedOfLink = true;
    const from = displayPath(dirname(outside.path), this.setup.cwd);
    this.setup.warn(`a link leads from ${from} to ${dirname(outside.real)}, so files go there`);
  }

  /** Writes each file that has the wrong content, or is of the wrong kind for `mode`, and gives those. */
  async #placeAll(placements: readonly Placement[], { mode, replaces, onWritten }: WriteRequest): Promise<Placement[]> {
    const { store } = this.setup;
    const isWrongKind = ({ old, real, file }: Placement): boolean =>
      old !== undefined &&
      (mode === "link" ? !isObject(store, file.hash, real, old.stat) : mode === "copy" && old.isLink);
    const due = placements.filter((each) => !holds(each) || (isWrongKind(each) && isOwnFile(each)));
    const linkable = new Set(
      mode === "link" ? due.filter((placement) => this.#placer.canLink(placement, isEarly(replaces))) : [],
    );
    if (linkable.size > 0) await store.linked.announce(Array.from(linkable, ({ file }) => file.hash));

    const place = async (placement: Placement): Promise<Placement[]> => {
      // A link has its object's mtime, which is older than that of any copy.
      const mayLink = linkable.has(placement) && !dataPathsOf(placement.real).some((data) => this.#isCopy(data));
      const isLinked = mayLink && (await this.#placer.link(placement));
      if (!isLinked && mode === "link" && holds(placement)) return [];
      if (!isLinked) await this.#placer.copy(placement);
      onWritten?.(placement);
      return [placement];
    };
    const written: Placement[][][] = [];
    for (const areIndexes of [false, true]) {
      const group = due.filter(({ real }) => dataPathsOf(real).length > 0 === areIndexes);
      written.push(await this.#each(group, ({ path }) => path, place, isEarly(replaces)));
    }
    return written.flat(2);
  }

  #isCopy(real: string): boolean {
    return !isAbsent(real) && this.setup.store.written.at(real)?.linkInode === undefined;
  }

  /** Makes an unchanged file that Millrace wrote for another result part of this one. */
  #claim({ real, old, result }: Placement): void {
    const { written } = this.setup.store;
    const record = old?.isOurs ? written.at(real) : undefined;
    if (record && !isDeepStrictEqual(record.result, result)) written.save({ ...record, result });
  }

  /** The indexes that are among these files, or whose data is. */
  #indexesAmong(placed: readonly Placement[]): Placement[] {
    const indexes = placed.filter(({ real }) => dataPathsOf(real).length > 0);
    for (const index of indexes) {
      for (const data of dataPathsOf(index.real))
        this.#indexesOf.set(data, (this.#indexesOf.get(data) ?? new Map()).set(index.real, index));
    }
    return [
      ...new Set([...indexes, ...placed.flatMap(({ real }) => [...(this.#indexesOf.get(real)?.values() ?? [])])]),
    ];
  }

  readonly #keepNewerThanData = async (index: Placement): Promise<void> => {
    const mtimeOf = (real: string): number => statSync(real, { throwIfNoEntry: false })?.mtimeMs ?? 0;
    const dataMtime = Math.max(
      0,
      ...dataPathsOf(index.real)
        .filter((data) => this.#placed.has(data))
        .map(mtimeOf),
    );
    if (mtimeOf(index.real) >= dataMtime) return;
    const now = await this.#examine(index);
    if (!holds(now) || !isOwnFile(now)) return;
    // A file with other names, above all an object, is never touched: all its names would show the new time.
    if (now.old?.isLink || now.old?.stat.nlink !== 1) await this.#placer.copy(now, dataMtime);
    else this.#placer.touch(now, dataMtime);
  };

  /**
   * Does some work for each item, a few at a time, and words a system error as one about that item's path.
   * With `mayPutOff`, an item that cannot be written is left out of the results.
   */
  async #each<Item, Result>(
    items: readonly Item[],
    pathOf: (item: Item) => string,
    work: (item: Item) => Promise<Result>,
    mayPutOff = false,
  ): Promise<Result[]> {
    const results = items.map((item) =>
      this.#limit(async () => {
        if (shouldYield()) await yieldToEventLoop();
        try {
          if (this.setup.stop?.aborted) throw new Cancelled();
          return [await work(item)];
        } catch (thrown) {
          const error = errorCode(thrown) === undefined ? thrown : this.#refusal(pathOf(item), systemReason(thrown));
          if (mayPutOff) return putOff(error);
          throw error;
        }
      }),
    );
    await settleAll(results);
    return (await Promise.all(results)).flat();
  }

  #refusal(path: string, reason: string): InputError {
    return InputError.about(`cannot write ${displayPath(path, this.setup.cwd)}`, reason);
  }
}

/** The last write meets the same obstacle, and reports it. Any other error is thrown on. */
function putOff(error: unknown): [] {
  if (error instanceof InputError || error instanceof TaskError || error instanceof NoAnswer) return [];
  throw error;
}
