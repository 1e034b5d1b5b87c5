/** The folder that `-o` names, through one run or one export: all that is written to it, and what is said of it. */
import { dirname } from "node:path";
import { someOf } from "../../../util/words.ts";
import type { Layout } from "../../../values/layout.ts";
import type { Emit } from "../../events.ts";
import { InputError } from "../../failure.ts";
import { errorCode, systemReason } from "../../files/errors.ts";
import { displayPath, joinLocation } from "../../files/location.ts";
import { realLocation } from "../../files/real-location.ts";
import type { OutMode } from "../../run-options.ts";
import type { Unfinished } from "../../session.ts";
import type { ResultFolder } from "../../store/written-files.ts";
import type { FileWriter, Replaces, WriteSetup, Written } from "./file-writer.ts";
import type { Placement } from "./placer.ts";
import { type StaleFile, StaleFiles } from "./stale-files.ts";

export interface OutFolderSetup extends WriteSetup {
  readonly writer: FileWriter;
  /** Absolute. */
  readonly path: string;
  readonly sources: ResultFolder["sources"];
  readonly mode: OutMode;
  readonly prune: boolean;
  readonly emit: Emit;
}

interface Tally {
  readonly changed: Set<string>;
  readonly unchanged: Set<string>;
  readonly putOff: Set<string>;
}

/** `/a/b/c` gives `/a/b` and `/a`. */
function* foldersAbove(path: string): Generator<string> {
  for (let folder = dirname(path); folder !== dirname(folder); folder = dirname(folder)) yield folder;
}

export class OutFolder {
  /** What has been written to each row's folder, or to the whole, since it was last reported. */
  readonly #tallies = new Map<string | undefined, Tally>();
  /** The real paths of the result's empty folders. */
  readonly #emptyFolders = new Set<string>();
  /** The real paths of the result's files, as far as it is known. */
  readonly #current = new Set<string>();
  readonly #removed: string[] = [];
  #result: ResultFolder | undefined;

  constructor(private readonly setup: OutFolderSetup) {}

  /** Undefined if the system cannot follow the path, which a write reports. */
  realPath(): string | undefined {
    try {
      return this.#resolve().folder;
    } catch (error) {
      if (error instanceof InputError) return undefined;
      throw error;
    }
  }

  /** With `replaces: "others"`, the layout must be complete, and the run must read no more inputs. */
  async write(layout: Layout, row: string | undefined, replaces: Replaces): Promise<Written> {
    const { writer, mode, prune, dryRun } = this.setup;
    const result = this.#resolve();
    const root = joinLocation(this.setup.path, row);
    const realRoot = joinLocation(result.folder, row);
    for (const folder of layout.folders) this.#emptyFolders.add(joinLocation(realRoot, folder));
    if (replaces === "others" && prune && !dryRun) await this.#pruneObstacles(layout, realRoot);
    const { changed, unchanged, putOff } = this.#tallyOf(row);
    const note = ({ path, real }: Placement, isChanged: boolean): void => {
      this.#current.add(real);
      putOff.delete(path);
      if (isChanged) changed.add(path);
      if (changed.has(path)) unchanged.delete(path);
      else unchanged.add(path);
    };
    const written = await writer.write({
      files: layout.files.entries().map(([path, file]) => [joinLocation(root, path), file]),
      folders: [root, ...layout.folders.map((folder) => joinLocation(root, folder))],
      within: this.setup.path,
      replaces,
      result,
      mode,
      onWritten: (placement) => note(placement, true),
    });
    for (const path of written.putOff) putOff.add(path);
    // A dry run lists files as changed that it has not written.
    for (const placement of written.changed) note(placement, true);
    for (const placement of written.unchanged) note(placement, false);
    return written;
  }

  /** Says how many files were written to a row's folder, or to the whole. */
  report(row: string | undefined): void {
    const { changed, unchanged } = this.#tallyOf(row);
    this.#tallies.delete(row);
    const destination = displayPath(joinLocation(this.setup.path, row), this.setup.cwd);
    this.setup.emit({ kind: "written", destination, files: changed.size, unchanged: unchanged.size });
  }

  /** Starts the next evaluation, whose result may have other files. */
  restart(): void {
    this.#current.clear();
    this.#emptyFolders.clear();
  }

  /** Says what is missing, and names or prunes the files of earlier runs. `isCopied` tells the files of this run's `Copy`s. */
  async finish(unfinished: readonly Unfinished[], isCopied: (real: string) => boolean = () => false): Promise<void> {
    const { prune, cwd, emit, stop, store } = this.setup;
    this.#reportUnfinished(unfinished);
    await store.commits.flush();
    const staleFiles = new StaleFiles(this.setup, this.#resolve());
    const stale = staleFiles.find((real) => !this.#current.has(real) && !isCopied(real));

    // Nobody knows which files an unfinished result would have had, and the old ones may be all that there is.
    const unsure = new Set(unfinished.map(({ row }) => joinLocation(this.#resolve().folder, row)));
    const isUnsure = ({ path }: StaleFile): boolean => [...foldersAbove(path)].some((folder) => unsure.has(folder));
    const others = stale.filter(({ otherSource }) => otherSource !== undefined);
    const own = stale.filter(({ otherSource }) => otherSource === undefined);
    const prunable = own.filter((file) => !isUnsure(file));
    if (prune && !stop?.aborted) this.#noteRemoved(await staleFiles.prune(prunable, this.#emptyFolders));
    else staleFiles.warn(prunable, prune ? undefined : "--prune removes such files");
    staleFiles.warn(own.filter(isUnsure), prune ? "--prune leaves them while their result is incomplete" : undefined);
    staleFiles.warn(others, prune ? "--prune leaves the files of other programs and sheets" : undefined);
    if (this.#removed.length > 0) emit({ kind: "pruned", paths: this.#removed.map((path) => displayPath(path, cwd)) });
  }

  #reportUnfinished(unfinished: readonly Unfinished[]): void {
    const { path, cwd, warn } = this.setup;
    const lacking: string[] = [];
    let hasFiles = this.#current.size > 0;
    for (const { row, missing } of unfinished) {
      const { changed, unchanged, putOff } = this.#tallyOf(row);
      hasFiles ||= putOff.size > 0;
      const root = joinLocation(path, row);
      if (changed.size + unchanged.size + putOff.size === 0) lacking.push(displayPath(root, cwd));
      else {
        const paths = new Set([...missing.map((inner) => joinLocation(root, inner || undefined)), ...putOff]);
        const begun = new Set([root, ...[...changed, ...unchanged].flatMap((each) => [...foldersAbove(each)])]);
        for (const each of paths) {
          if (each === path) lacking.push("the parts that did not finish");
          else lacking.push(`${begun.has(each) ? "some of " : ""}${displayPath(each, cwd)}`);
        }
      }
      if (changed.size + unchanged.size > 0) this.report(row);
    }
    if (hasFiles && lacking.length > 0)
      warn(`${displayPath(path, cwd)} is incomplete; not written: ${someOf(lacking, 10)}`);
  }

  /** Prunes first what is in the way: an earlier file where a folder is needed, or an earlier folder where a file is. */
  async #pruneObstacles({ files, folders }: Layout, realRoot: string): Promise<void> {
    const paths = new Set(files.entries().map(([path]) => joinLocation(realRoot, path)));
    const needed = new Set(folders.map((folder) => joinLocation(realRoot, folder)));
    for (const path of [...paths, ...needed]) for (const folder of foldersAbove(path)) needed.add(folder);
    const isObstacle = (path: string): boolean =>
      needed.has(path) || [...foldersAbove(path)].some((folder) => paths.has(folder));
    const staleFiles = new StaleFiles(this.setup, this.#resolve());
    this.#noteRemoved(await staleFiles.prune(staleFiles.find(isObstacle, realRoot), needed));
  }

  #resolve(): ResultFolder {
    const { path, sources, cwd } = this.setup;
    try {
      this.#result ??= { folder: realLocation(path), sources };
      return this.#result;
    } catch (error) {
      throw errorCode(error) ? InputError.about(`cannot write ${displayPath(path, cwd)}`, systemReason(error)) : error;
    }
  }

  #noteRemoved(paths: readonly string[]): void {
    for (const path of paths) this.#removed.push(path);
  }

  #tallyOf(row: string | undefined): Tally {
    const tally = this.#tallies.get(row) ?? { changed: new Set(), unchanged: new Set(), putOff: new Set() };
    this.#tallies.set(row, tally);
    return tally;
  }
}
