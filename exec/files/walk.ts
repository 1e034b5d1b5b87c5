import { type Dirent, lstatSync, readdirSync, type Stats, statSync } from "node:fs";
import { Cancelled } from "../failure.ts";
import { errorCode, systemReason } from "./errors.ts";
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

/** `linked` is true if a symbolic link leads to the file or to a folder above it. */
export type Visit = (relativePath: string, stat: Stats, linked: boolean) => void;

export interface WalkOptions {
  readonly skip?: (name: string, folder: Stats) => boolean;
  readonly stop?: AbortSignal;
}

interface Folder {
  /** Empty, or ends in a slash. */
  readonly prefix: string;
  readonly stat: Stats;
  readonly linked: boolean;
  readonly parent?: Folder;
}

/** Visits every file below a folder, following links. */
export async function walk(root: string, visit: Visit, { skip, stop }: WalkOptions = {}): Promise<void> {
  const folders: Folder[] = [{ prefix: "", stat: follow(root), linked: false }];
  for (const folder of folders) {
    for (const entry of list(`${root}/${folder.prefix}`)) {
      const relativePath = folder.prefix + entry.name;
      const path = `${root}/${relativePath}`;
      const stat = follow(path);
      const linked = folder.linked || entry.isSymbolicLink();
      if (!stat.isDirectory()) {
        requireFile(path, stat);
        visit(relativePath, stat, linked);
      } else if (!skip?.(entry.name, stat)) {
        if (isAncestor(folder, stat)) throw new UnusablePath(path, "a link that loops back to a folder above it");
        folders.push({ prefix: `${relativePath}/`, stat, linked, parent: folder });
      }
      if (shouldYield()) {
        await yieldToEventLoop();
        if (stop?.aborted) throw new Cancelled();
      }
    }
  }
}

export const isSameFile = (a: Stats, b: Stats): boolean => a.ino === b.ino && a.dev === b.dev;

const isNullDevice = (stat: Stats): boolean => stat.isCharacterDevice() && stat.rdev === statSync("/dev/null").rdev;

/** Like `statSync`, but throws an `UnusablePath` that says what is wrong, such as "a dangling link". */
export function follow(path: string): Stats {
  try {
    return statSync(path);
  } catch (error) {
    const code = errorCode(error);
    if (code === "ELOOP") throw new UnusablePath(path, "a link that loops");
    if (code !== "ENOENT") throw new UnusablePath(path, systemReason(error));
    if (lstatSync(path, { throwIfNoEntry: false })) throw new UnusablePath(path, "a dangling link");
    // Node reads a name that is not UTF-8 with replacement characters, and then cannot find it.
    throw new UnusablePath(path, path.includes("\ufffd") ? "a name that is not UTF-8" : systemReason(error));
  }
}

/** /dev/null counts as an empty file. */
export function requireFile(path: string, stat: Stats): void {
  if (stat.isFile() || isNullDevice(stat)) return;
  const kind = stat.isDirectory() ? "folder" : stat.isFIFO() ? "pipe" : stat.isSocket() ? "socket" : "device";
  throw new UnusablePath(path, `a ${kind}, not a file`);
}

function list(folder: string): Dirent[] {
  try {
    return readdirSync(folder, { withFileTypes: true });
  } catch (error) {
    throw new UnusablePath(folder.slice(0, -1), systemReason(error));
  }
}

/** Whether the walk has passed through the folder with this `stat` on its way down to `folder`. */
function isAncestor(folder: Folder | undefined, stat: Stats): boolean {
  for (let above = folder; above; above = above.parent) if (isSameFile(above.stat, stat)) return true;
  return false;
}
