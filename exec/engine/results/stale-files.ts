/** The files that an earlier run wrote to a folder and that are not in this result: a warning names them, or they are pruned. */
import { lstatSync, rmdirSync, type Stats, unlinkSync } from "node:fs";
import { dirname } from "node:path";
import { isDeepStrictEqual } from "node:util";
import { grouped } from "../../../util/grouped.ts";
import { plural, someOf } from "../../../util/words.ts";
import { Cancelled } from "../../failure.ts";
import { errorCode, systemReason, unlessFileError } from "../../files/errors.ts";
import { displayPath, isInside } from "../../files/location.ts";
import { shouldYield, yieldToEventLoop } from "../../files/pace.ts";
import { realLocation } from "../../files/real-location.ts";
import { isAbsent } from "../../store/entries.ts";
import type { ResultFolder } from "../../store/written-files.ts";
import type { WriteSetup } from "./file-writer.ts";
import { examine } from "./present-file.ts";

export interface StaleFile {
  /** Its real path. */
  readonly path: string;
  /** The program or sheet whose result it is, if that is not this run's. */
  readonly otherSource: string | undefined;
}

/** Undefined unless an ordinary file lies at the very path, with no symbolic link on the way. */
function plainFileAt(path: string): Stats | undefined {
  return unlessFileError(() => {
    const stat = lstatSync(path);
    return stat.isFile() && realLocation(dirname(path)) === dirname(path) ? stat : undefined;
  });
}

/**
 * What sets an earlier run apart from this one, if anything does. A program or sheet that is gone does not: it was
 * probably renamed, and nothing else would ever prune its files.
 */
function otherSourceAmong(earlier: readonly string[], own: readonly string[]): string | undefined {
  if (isDeepStrictEqual(earlier, own)) return undefined;
  const differing = earlier.filter((source) => !own.includes(source));
  if (differing.length === 0) return earlier[0] ?? "another command";
  return differing.findLast((source) => !isAbsent(source));
}

export class StaleFiles {
  constructor(
    private readonly setup: WriteSetup,
    private readonly result: ResultFolder,
  ) {}

  /** Files that a `Copy` wrote are not among them, nor those of a result that has its own folder inside this one. */
  find(isStale: (path: string) => boolean, within = this.result.folder): StaleFile[] {
    const { folder, sources } = this.result;
    return this.setup.store.written.below(within).flatMap(({ path, result }) => {
      if (!result || !isInside(folder, result.folder) || !isStale(path) || !plainFileAt(path)) return [];
      return { path, otherSource: otherSourceAmong(result.sources, sources) };
    });
  }

  /** Removes those that are this program's own, unedited and not inputs, and gives their paths. `keep` lists folders to leave. */
  async prune(files: readonly StaleFile[], keep: ReadonlySet<string>): Promise<string[]> {
    const { store, dryRun, stop, wasRead } = this.setup;
    const removed: string[] = [];
    const spared: [path: string, reason: string][] = [];
    for (const { path, otherSource } of files) {
      if (shouldYield()) await yieldToEventLoop();
      const stat = otherSource === undefined && !stop?.aborted ? plainFileAt(path) : undefined;
      if (!stat) continue;
      try {
        const { isOurs, isLink } = await examine(store, path, stat, undefined, stop);
        if (!isOurs) spared.push([path, "edited"]);
        else if (await wasRead(path, stat, this.result.folder)) spared.push([path, "read by this run"]);
        else if (!isLink && (stat.mode & 0o222) === 0 && !this.setup.overwrite) spared.push([path, "write-protected"]);
        else {
          if (!dryRun) this.#remove(path, keep);
          removed.push(path);
        }
      } catch (error) {
        if (error instanceof Cancelled) break;
        if (errorCode(error) === undefined) throw error;
        spared.push([path, systemReason(error)]);
      }
    }
    if (!dryRun) store.written.forget(removed);
    if (spared.length > 0) {
      const names = spared.map(([path, reason]) => `${displayPath(path, this.setup.cwd)} (${reason})`);
      this.setup.warn(`--prune leaves ${plural(spared.length, "file")} of an earlier run: ${someOf(names)}`);
    }
    return removed;
  }

  /** Gives one warning for each program or sheet that wrote some of the files. */
  warn(files: readonly StaleFile[], advice?: string): void {
    const { cwd, warn } = this.setup;
    for (const group of grouped(files, ({ otherSource }) => otherSource ?? "")) {
      const [{ otherSource }] = group;
      const writer = otherSource === undefined ? "an earlier run" : `a run of ${displayPath(otherSource, cwd)}`;
      warn(
        `${displayPath(this.result.folder, cwd)} still holds ${plural(group.length, "file")} from ${writer}, not from this one: ` +
          `${someOf(group.map(({ path }) => displayPath(path, cwd)))}${advice === undefined ? "" : `; ${advice}`}`,
      );
    }
  }

  /** Folders that this leaves empty go too. */
  #remove(path: string, keep: ReadonlySet<string>): void {
    unlinkSync(path);
    try {
      for (let at = dirname(path); at !== this.result.folder && !keep.has(at); at = dirname(at)) rmdirSync(at);
    } catch (error) {
      if (errorCode(error) === undefined) throw error;
    }
  }
}
