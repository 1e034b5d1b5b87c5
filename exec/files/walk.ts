import { type Dirent, lstatSync, readdirSync, realpathSync, type Stats, statSync } from "node:fs";
import { join } from "node:path";
import { Cancelled } from "../failure.ts";
import { errorCode, hasErrorCode, systemReason } from "./errors.ts";
import { isInside } from "./location.ts";
import { shouldYield, yieldToEventLoop } from "./pace.ts";

/** Something in a folder cannot be part of a value. */
export class UnusablePath extends Error {
  constructor(
    readonly path: string,
    /** Completes "PATH: ...". */
    readonly reason: string,
  ) {
    super(`${path}: ${reason}`);
  }
}

/** An entry that no value can hold, such as a dangling link or a socket. A file that cannot be read is not one. */
class OddEntry extends UnusablePath {}

/** In a container or the sandbox, every link that leads to content is replaced with a copy. The others are left. */
export const UNFOLLOWED_LINK = "a link that loops or leads to no file";

/** `linked` is true if a symbolic link leads to the file or to a folder above it. */
export type Visit = (relativePath: string, stat: Stats, linked: boolean) => void;

export interface WalkOptions {
  /** Whether to pass over a folder with no word. */
  readonly skip?: (path: string, folder: Stats) => boolean;
  /** The links were made in a container or the sandbox. They would lead elsewhere here, so they are odd entries. */
  readonly isIsolated?: boolean;
  readonly stop?: AbortSignal;
}

/** What a folder holds besides files, by relative path. */
export interface Unvisited {
  readonly oddEntries: { readonly path: string; readonly reason: string }[];
  readonly emptyFolders: string[];
}

interface Folder {
  /** Empty, or ends in a slash. */
  readonly prefix: string;
  readonly realPath: string;
  readonly linked: boolean;
  readonly parent?: Folder;
}

/** Visits every file below a folder, following links. Throws an `UnusablePath` for what cannot be read. */
export async function walk(
  root: string,
  visit: Visit,
  { skip, isIsolated, stop }: WalkOptions = {},
): Promise<Unvisited> {
  const unvisited: Unvisited = { oddEntries: [], emptyFolders: [] };
  const folders: Folder[] = [{ prefix: "", realPath: realPathOf(root), linked: false }];

  const take = (parent: Folder, entry: Dirent): void => {
    const relativePath = parent.prefix + entry.name;
    const path = `${root}/${relativePath}`;
    const isLink = entry.isSymbolicLink();
    if (isLink && isIsolated) throw new OddEntry(path, UNFOLLOWED_LINK);
    const stat = follow(path);
    const linked = parent.linked || isLink;
    if (!stat.isDirectory()) {
      requireFile(path, stat);
      visit(relativePath, stat, linked);
    } else if (!skip?.(path, stat)) {
      const realPath = isLink ? realPathOf(path) : join(parent.realPath, entry.name);
      if (isLink && leadsBack(realPath, parent))
        throw new OddEntry(path, "a link that loops back to a folder above it");
      folders.push({ prefix: `${relativePath}/`, realPath, linked, parent });
    }
  };

  for (const folder of folders) {
    const entries = list(`${root}/${folder.prefix}`);
    if (entries.length === 0 && folder.parent) unvisited.emptyFolders.push(folder.prefix.slice(0, -1));
    for (const entry of entries) {
      try {
        take(folder, entry);
      } catch (error) {
        if (!(error instanceof OddEntry)) throw error;
        unvisited.oddEntries.push({ path: folder.prefix + entry.name, reason: error.reason });
      }
      if (shouldYield()) {
        await yieldToEventLoop();
        if (stop?.aborted) throw new Cancelled();
      }
    }
  }
  return unvisited;
}

const isNullDevice = (stat: Stats): boolean => stat.isCharacterDevice() && stat.rdev === statSync("/dev/null").rdev;

/** Like `statSync`, but throws an `UnusablePath` that says what is wrong, such as "a dangling link". */
export function follow(path: string): Stats {
  try {
    return statSync(path);
  } catch (error) {
    if (errorCode(error) === "ELOOP") throw new OddEntry(path, "a link that loops");
    if (hasErrorCode(error, ["ENOENT", "ENOTDIR"]) && isLink(path)) throw new OddEntry(path, "a dangling link");
    // Node reads a name that is not UTF-8 with replacement characters, and then cannot find it.
    if (errorCode(error) === "ENOENT" && path.includes("\ufffd")) throw new OddEntry(path, "a name that is not UTF-8");
    throw new UnusablePath(path, systemReason(error));
  }
}

function isLink(path: string): boolean {
  try {
    return lstatSync(path).isSymbolicLink();
  } catch {
    return false;
  }
}

/** /dev/null counts as an empty file. */
export function requireFile(path: string, stat: Stats): void {
  if (stat.isFile() || isNullDevice(stat)) return;
  const kind = stat.isDirectory() ? "folder" : stat.isFIFO() ? "pipe" : stat.isSocket() ? "socket" : "device";
  throw new OddEntry(path, `a ${kind}, not a file`);
}

function list(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    throw new UnusablePath(folder.slice(0, -1), systemReason(error));
  }
}

function realPathOf(path: string): string {
  try {
    return realpathSync.native(path);
  } catch (error) {
    throw new UnusablePath(path, systemReason(error));
  }
}

/** Whether `target` is or holds a folder that the walk has passed through on its way down to `folder`. */
function leadsBack(target: string, folder: Folder): boolean {
  for (let above: Folder | undefined = folder; above; above = above.parent)
    if (isInside(above.realPath, target)) return true;
  return false;
}
