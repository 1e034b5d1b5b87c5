import { type FSWatcher, lstatSync, readdirSync, readFileSync, readlinkSync, type Stats, watch } from "node:fs";
import { basename, dirname, join } from "node:path";
import { compareStrings } from "../../../values/strings.ts";
import { errorCode } from "../../files/errors.ts";
import { stampOf } from "../../store/known-files.ts";

/** Where a path leads. */
export interface Resolved {
  /** Has no link in it. */
  readonly path: string;
  readonly stat: Stats;
  /** The links that the last name led through, and then `path`: `venv/bin/python`, `/usr/bin/python3.11`. */
  readonly chain: readonly string[];
}

interface FileState {
  readonly stamp: string;
  /** The stamp without the ctime. */
  readonly content: string;
  readonly links: number;
}

interface Listing {
  readonly folder: string;
  /** The source of the pattern that the names match. */
  readonly pattern: string;
  readonly names: readonly string[];
  stamp: string | undefined;
}

/** A snapshot as JSON, by which a later process can check it. */
export interface SavedSnapshot {
  /** Files and links. Null stands for a name that was absent. */
  readonly files: [path: string, state: FileState | null][];
  readonly listings: Listing[];
}

const MAX_LINKS = 40;

/** Gives undefined where the system refuses, as a task could not read the path either. */
export function ifReadable<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch (error) {
    if (
      /^(ENOENT|ENOTDIR|EISDIR|EACCES|EPERM|ELOOP|ENAMETOOLONG|EINVAL|ERR_INVALID_ARG_VALUE)$/.test(
        `${errorCode(error)}`,
      )
    )
      return undefined;
    throw error;
  }
}

const lstat = (path: string): Stats | undefined => ifReadable(() => lstatSync(path, { throwIfNoEntry: false }));

const stateOf = (stat: Stats): FileState => ({
  stamp: stampOf(stat),
  content: `${stat.size} ${stat.ino} ${stat.mtimeMs} ${stat.mode}`,
  links: stat.nlink,
});

function folderStamp(folder: string): string | undefined {
  const stat = lstat(folder);
  return stat && stampOf(stat);
}

const namesIn = (folder: string, pattern: RegExp): string[] =>
  (ifReadable(() => readdirSync(folder)) ?? []).filter((name) => pattern.test(name)).sort(compareStrings);

function hasChanged(path: string, before: FileState | null): boolean {
  const stat = lstat(path);
  if (!stat || !before) return Boolean(stat) !== Boolean(before);
  if (stampOf(stat) === before.stamp) return false;
  // Conda and uv hard-link one file into many environments, and each new link moves its ctime.
  return stat.nlink === before.links || stateOf(stat).content !== before.content;
}

function hasOtherNames(listing: Listing): boolean {
  const stamp = folderStamp(listing.folder);
  if (stamp === listing.stamp) return false;
  if (namesIn(listing.folder, new RegExp(listing.pattern)).join("/") !== listing.names.join("/")) return true;
  listing.stamp = stamp;
  return false;
}

/** A path that is no longer as it was saved, if there is one. */
export const changeSince = ({ files, listings }: SavedSnapshot): string | undefined =>
  files.find(([path, state]) => hasChanged(path, state))?.[0] ?? listings.find(hasOtherNames)?.folder;

/**
 * Reads the file system and remembers all that it saw, absent names too, so that it can tell later whether a second
 * reading could have given another answer at any time since.
 *
 * A file or link that is changed and put back has a new ctime. A name that appears and goes again leaves a trace only
 * on its folder, which unrelated files change too, so folders are watched for the names that matter.
 */
export class Snapshot {
  readonly saved: SavedSnapshot = { files: [], listings: [] };
  readonly takenAt = Date.now();
  /** The latest ctime of any file or link. */
  lastChangeAt = 0;
  readonly #seen = new Map<string, Stats | undefined>();
  readonly #searched = new Map<string, string>();
  readonly #unwatched = new Map<string, string>();
  #watchers: FSWatcher[] | undefined;
  #change: string | undefined;

  /** Follows an absolute path name by name, as the system does. */
  resolve(path: string): Resolved | undefined {
    const names = path.split("/").filter(Boolean);
    const chain: string[] = [];
    let current = "/";
    let links = 0;
    for (let name = names.shift(); name !== undefined; name = names.shift()) {
      const next = join(current, name);
      const stat = this.#look(next);
      if (!stat) return undefined;
      if (names.length === 0) chain.push(next);
      if (!stat.isSymbolicLink()) {
        current = next;
        continue;
      }
      const target = ifReadable(() => readlinkSync(next));
      if (target === undefined || ++links > MAX_LINKS) return undefined;
      if (target.startsWith("/")) current = "/";
      names.unshift(...target.split("/").filter(Boolean));
    }
    const stat = this.#look(current);
    return stat && { path: current, stat, chain };
  }

  /** As `resolve`, for a name in a folder on the PATH. */
  search(folder: string, name: string): Resolved | undefined {
    const real = this.resolve(folder);
    if (real) this.#searched.set(real.path, stampOf(real.stat));
    return real && this.resolve(`${real.path}/${name}`);
  }

  /** The names in a folder that match, in order. Other names may come and go. */
  list(path: string, pattern: RegExp): string[] {
    const folder = this.resolve(path);
    if (!folder?.stat.isDirectory()) return [];
    const names = namesIn(folder.path, pattern);
    // With no stamp, the first check lists again: a name added within this clock tick would not move the stamp.
    this.saved.listings.push({ folder: folder.path, pattern: pattern.source, names, stamp: undefined });
    return names;
  }

  text(path: string): string | undefined {
    const file = this.resolve(path);
    return file?.stat.isFile() ? ifReadable(() => readFileSync(file.path, "utf8")) : undefined;
  }

  /** A path that has changed since it was read, even if it has been put back. */
  findChange(): string | undefined {
    this.#change ??=
      changeSince(this.saved) ?? [...this.#unwatched].find(([folder, stamp]) => folderStamp(folder) !== stamp)?.[0];
    return this.#change;
  }

  /** From now until `close`, notices names that come and go on this machine. */
  watch(): void {
    if (this.#watchers) return;
    this.#watchers = [];
    const folders = new Set(this.saved.listings.map(({ folder }) => folder));
    for (const [path, stat] of this.#seen) if (!stat || stat.isDirectory()) folders.add(dirname(path));
    for (const folder of folders) {
      try {
        const watcher = watch(folder, { persistent: false }, (event, name) => {
          if (event === "rename" && name !== null && this.#matters(folder, name)) this.#change ??= join(folder, name);
        });
        this.#watchers.push(watcher.on("error", () => this.#goByStamp(folder)));
      } catch {
        this.#goByStamp(folder);
      }
    }
  }

  close(): void {
    for (const watcher of this.#watchers ?? []) watcher.close();
  }

  /** Where the system has no watch to spare, any change to a folder on the PATH counts. */
  #goByStamp(folder: string): void {
    const stamp = this.#searched.get(folder);
    if (stamp !== undefined) this.#unwatched.set(folder, stamp);
  }

  #matters(folder: string, name: string): boolean {
    if (this.#seen.has(join(folder, name))) return true;
    // An event about the folder itself comes under the folder's own name.
    if (name === basename(folder)) return false;
    return this.saved.listings.some((listing) => listing.folder === folder && new RegExp(listing.pattern).test(name));
  }

  #look(path: string): Stats | undefined {
    if (this.#seen.has(path)) return this.#seen.get(path);
    const stat = lstat(path);
    this.#seen.set(path, stat);
    if (stat?.isDirectory()) return stat;
    this.saved.files.push([path, stat ? stateOf(stat) : null]);
    this.lastChangeAt = Math.max(this.lastChangeAt, stat?.ctimeMs ?? 0);
    return stat;
  }
}
