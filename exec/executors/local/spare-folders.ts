import { type Dirent, lstatSync, readdirSync, renameSync, rmdirSync } from "node:fs";
import { errorCode } from "../../files/errors.ts";
import { removeTree } from "../../files/remove.ts";
import { SCRATCH } from "../folder.ts";
import { SCRIPT, STDERR, STDOUT, WORK } from "../layout.ts";

const FOLDERS = ["return", WORK, SCRATCH];
const MAX_SPARES = 16;
const MAX_ARG_FOLDERS = 16;

/**
 * Emptied task folders, to be used again under a new name. To make and remove four folders costs more than a small
 * task does, and several times more on a disk that discards freed blocks.
 * A folder is kept only if it is exactly as a new one would be, so nothing passes from one task to the next.
 */
export class SpareFolders {
  readonly #spares: { readonly path: string; readonly argFolders: readonly string[] }[] = [];

  /** Moves a spare to `path`, if there is one. `argFolders` are the folders below `arg` that the next task needs. */
  take(path: string, argFolders: ReadonlySet<string>): boolean {
    const spare = this.#spares.pop();
    if (!spare) return false;
    renameSync(spare.path, path);
    for (const name of spare.argFolders) if (!argFolders.has(name)) rmdirSync(`${path}/arg/${name}`);
    if (spare.argFolders.length > 0 && argFolders.size === 0) rmdirSync(`${path}/arg`);
    return true;
  }

  /** Keeps the folder or removes it. `mode` is what a new folder has. */
  async giveBack(path: string, mode: number): Promise<void> {
    try {
      const argFolders = this.#spares.length < MAX_SPARES ? await scrub(path, mode) : undefined;
      if (argFolders) return void this.#spares.push({ path, argFolders });
    } catch (error) {
      if (errorCode(error) === undefined) throw error;
    }
    await removeTree(path);
  }
}

const list = (folder: string): Dirent[] => readdirSync(folder, { withFileTypes: true });

/** Empties a used folder. Gives the names of the folders left below `arg`; undefined if the task changed what cannot be put back. */
async function scrub(root: string, mode: number): Promise<string[] | undefined> {
  const isAsNew = (path: string): boolean => lstatSync(path).mode === mode;
  const empty = async (folder: string): Promise<boolean> => {
    if (!isAsNew(folder)) return false;
    const names = readdirSync(folder);
    for (const name of names) await removeTree(`${folder}/${name}`);
    // A name that is not UTF-8 is listed wrongly, and so is still there.
    return names.length === 0 || readdirSync(folder).length === 0;
  };
  if (!isAsNew(root)) return undefined;
  let argFolders: string[] = [];
  for (const { name } of list(root)) {
    const path = `${root}/${name}`;
    if (name === "arg" && isAsNew(path)) argFolders = readdirSync(path);
    else if (name === SCRIPT || name === STDOUT || name === STDERR) {
      const stat = lstatSync(path);
      const isPlain = stat.isFile() && stat.nlink === 1 && (stat.mode & 0o7777) === (mode & 0o666);
      if (!isPlain || (name !== SCRIPT && stat.size > 0)) await removeTree(path);
    } else if (!FOLDERS.includes(name)) return undefined;
  }
  if (argFolders.length > MAX_ARG_FOLDERS) return undefined;
  for (const folder of [...FOLDERS, ...argFolders.map((name) => `arg/${name}`)])
    if (!(await empty(`${root}/${folder}`))) return undefined;
  return argFolders;
}
