/** Keeps what a failed or interrupted attempt wrote, and puts it back for `millrace shell`. */
import {
  chmodSync,
  constants,
  existsSync,
  linkSync,
  lstatSync,
  mkdirSync,
  readlinkSync,
  realpathSync,
  renameSync,
  type Stats,
  symlinkSync,
  unlinkSync,
} from "node:fs";
import { copyFile } from "node:fs/promises";
import { dirname, relative, resolve } from "node:path";
import type { Task } from "../events.ts";
import { plainPathOf } from "../executors/batch/node-link.ts";
import { SCRATCH } from "../executors/folder.ts";
import { isNamed, layOut, SCRIPT, STDERR, STDOUT, WORK } from "../executors/layout.ts";
import type { TaskFailure } from "../failure.ts";
import { entriesBelow } from "../files/entries-below.ts";
import { errorCode } from "../files/errors.ts";
import { removeTree } from "../files/remove.ts";
import { foldersAbove } from "../script/names.ts";
import { isAbsent, tryCleaning } from "../store/entries.ts";
import type { KeptFolders } from "../store/kept-folders.ts";

/** The folders that a script writes to. */
const WRITTEN = [WORK, "return", SCRATCH];
/** The logs are still there only after an interruption. Otherwise they have gone into the store. */
const KEPT = [...WRITTEN, SCRIPT, STDOUT, STDERR];
/** For a shell, a larger file is linked and not copied. */
const MAX_COPIED_BYTES = 16 * 2 ** 20;
const TOP_FOLDER = new RegExp(`/(?=(arg|${WRITTEN.join("|")})(/|$))`, "g");

/** A task that was refused wrote nothing, and one that was lost may still be writing. */
export const isWorthKeeping = ({ kind }: TaskFailure): boolean => kind !== "refused" && kind !== "lost";

/**
 * Moves what is worth keeping out of an attempt's folder. Gives where it went, unless it could not be kept.
 * `cwd` is the folder that the program's file is named from.
 */
export async function keepFolder(
  kept: KeptFolders,
  { key, request }: Task,
  folder: string,
  cwd: string,
): Promise<string | undefined> {
  const fill = async (draft: string): Promise<void> => {
    for (const name of KEPT) await tryCleaning(() => move(`${folder}/${name}`, `${draft}/${name}`));
    for (const { path } of layOut(request.script).inputs)
      if (isNamed(path) && isReachedWithoutLinks(draft, path)) await tryCleaning(() => removeTree(`${draft}/${path}`));
    for await (const [path, stat] of entriesBelow(draft)) await tryCleaning(() => detach(draft, path, stat, folder));
  };
  try {
    return await kept.add(key, `${resolve(cwd, request.site.position.file)} ${request.site.name}`, fill);
  } catch (error) {
    // The task's own failure is what the user must hear of.
    if (errorCode(error) === undefined) throw error;
    return undefined;
  }
}

/** A folder can be moved only if it is writable, and the script may have changed that, as `cp -a` does. */
function move(from: string, to: string): void {
  const stat = lstatSync(from);
  if (stat.isDirectory() && (stat.mode & 0o700) !== 0o700) chmodSync(from, stat.mode | 0o700);
  renameSync(from, to);
}

/** The script may have replaced a folder with a link to one of the user's. */
const isReachedWithoutLinks = (root: string, path: string): boolean =>
  foldersAbove(path).every((folder) => lstatSync(`${root}/${folder}`, { throwIfNoEntry: false })?.isDirectory());

/** Cuts an entry's ties to the store and to the task's old folder. */
function detach(root: string, path: string, stat: Stats, oldFolder: string): void {
  const entry = `${root}/${path}`;
  // Such a file is a shared input that the script moved or linked.
  if (stat.isFile() && stat.nlink > 1 && (stat.mode & 0o222) === 0) unlinkSync(entry);
  const inside = stat.isSymbolicLink() ? pathInside(oldFolder, readlinkSync(entry)) : undefined;
  if (inside === undefined) return;
  unlinkSync(entry);
  symlinkSync(relative(dirname(entry), `${root}/${inside}`) || ".", entry);
}

/** `arg/0/0` for `/tmp/link/7/arg/0/0`, if `/tmp/link/7` is one of the paths by which the script knew its folder. */
function pathInside(folder: string, target: string): string | undefined {
  if (!target.startsWith("/")) return undefined;
  const isFolder = (path: string): boolean =>
    path === plainPathOf(folder) || (existsSync(path) && realpathSync(path) === realpathSync(folder));
  const split = Array.from(target.matchAll(TOP_FOLDER)).find(({ index }) => isFolder(target.slice(0, index)));
  return split && target.slice(split.index + 1);
}

/** Adds what an attempt wrote to a folder that has the task's inputs. Where both have a path, the input stays. */
export async function restoreFolder(kept: string, folder: string): Promise<void> {
  for await (const [path, stat] of entriesBelow(kept)) {
    const [from, to] = [`${kept}/${path}`, `${folder}/${path}`];
    const isWritten = WRITTEN.some((name) => path.startsWith(`${name}/`));
    if (!isWritten || !isReachedWithoutLinks(folder, path) || !isAbsent(to)) continue;
    await tryCleaning(async () => {
      if (stat.isDirectory()) mkdirSync(to);
      else if (stat.isSymbolicLink()) symlinkSync(readlinkSync(from), to);
      else if (stat.isFile() && stat.size > MAX_COPIED_BYTES) linkSync(from, to);
      else if (stat.isFile()) await copyFile(from, to, constants.COPYFILE_FICLONE);
    });
  }
}
