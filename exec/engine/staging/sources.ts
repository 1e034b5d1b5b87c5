/**
 * The ways to put a shared input in a task's folder. A source is made once for each input and method, and serves every
 * task that takes the input.
 *
 * | Method    | A file                                        | A dir                                              |
 * |-----------|-----------------------------------------------|----------------------------------------------------|
 * | `link`    | A hard link to its object                     | A tree of those, lent to one task after another    |
 * | `symlink` | A symbolic link to the user's file or object  | Likewise                                           |
 * | `mount`   | A read-only mount of the user's file or object | The user's folder, or else one tree for all tasks  |
 */
import { mkdirSync, renameSync, statSync, symlinkSync, utimesSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import pLimit from "p-limit";
import { type Content, Dir } from "../../../values/dir.ts";
import type { ContentHash, FileValue } from "../../../values/file.ts";
import type { Mount } from "../../executors/executor.ts";
import { isMountable } from "../../executors/layout.ts";
import { LARGE_BYTES } from "../../files/hasher.ts";
import { shouldYield, yieldToEventLoop } from "../../files/pace.ts";
import { UnusablePath, walk } from "../../files/walk.ts";
import { foldersAbove } from "../../script/names.ts";
import { SEAL_SECONDS } from "../../store/objects.ts";
import { settleAll } from "../settle-all.ts";
import type { CopyFile } from "./copy.ts";
import { type SharedFile, type SharedFiles, succeeds } from "./shared-files.ts";
import { areUnchanged, stampFolders, Watch } from "./watch.ts";

export type Method = "link" | "symlink" | "mount";

/** A runtime takes some milliseconds for each mount, so only so many of the user's files are mounted into a tree. */
const MAX_MOUNTS_IN_TREE = 200;
const FILES_AT_ONCE = 16;

export interface Placement {
  /** `path` is relative to the input's own, and empty for the input itself. */
  readonly mounts?: readonly Mount[];
  /** Takes the input out of the folder when the task has ended. It may serve another task only if `isReusable`. */
  takeBack?(isReusable: boolean): Promise<void> | void;
}

export interface Source {
  readonly watch: Watch;
  /** That of its newest file. */
  readonly mtimeMs: number;
  /** The paths of what takes up space of its own: copies, and the trees that hold them. */
  readonly copies: readonly string[];
  /** The folder above `to` must exist. */
  place(to: string): Promise<Placement>;
}

export interface SourceSetup {
  readonly files: SharedFiles;
  /** The user's file, if the task can use it where it lies. */
  original(file: FileValue): Promise<SharedFile | undefined>;
  readonly copyFile: CopyFile;
  /** A new path in this process's folder. */
  newPath(): string;
}

interface Entry {
  readonly path: string;
  readonly file: FileValue;
  readonly shared: SharedFile;
}

export function openSource(setup: SourceSetup, content: Content, method: Method): Promise<Source> {
  if (!(content instanceof Dir)) return fileSource(setup, content, method);
  return method === "mount" ? mountedDir(setup, content) : lentDir(setup, content, method);
}

async function share({ files, original }: SourceSetup, file: FileValue, method: Method): Promise<SharedFile> {
  return method === "link" ? files.linkable(file) : ((await original(file)) ?? files.stored(file));
}

/**
 * Gives the files to link into one tree, no two of them the same. If two paths with equal content were links to one file,
 * `cp -a` and `tar` would keep them so, and a write to one of the script's copies would change the other.
 */
function distinctLinkables({ files }: SourceSetup): (file: FileValue) => Promise<SharedFile> {
  const seen = new Set<ContentHash>();
  return (file) => {
    const isRepeat = seen.has(file.hash);
    seen.add(file.hash);
    return files.linkable(file, isRepeat);
  };
}

/** Gives false if it had to make a copy. */
async function link({ files, copyFile }: SourceSetup, { file, shared }: Entry, to: string): Promise<boolean> {
  if (files.link(shared, to)) return true;
  await copyFile(file, to);
  seal(to);
  return false;
}

const seal = (path: string): void => utimesSync(path, SEAL_SECONDS, SEAL_SECONDS);

function watching({ files }: SourceSetup, entries: readonly Entry[], folders: string[] = []): Omit<Source, "place"> {
  const shared = [...new Set(entries.map((entry) => entry.shared))];
  return {
    watch: new Watch(files, shared, stampFolders(folders)),
    copies: shared.flatMap(({ kind, path }) => (kind === "copy" ? path : [])),
    mtimeMs: shared.reduce((newest, { mtimeMs }) => Math.max(newest, mtimeMs), SEAL_SECONDS * 1000),
  };
}

async function fileSource(setup: SourceSetup, file: FileValue, method: Method): Promise<Source> {
  const shared = await share(setup, file, method);
  const entry = { path: "", file, shared };
  const place = async (to: string): Promise<Placement> => {
    switch (method) {
      case "link":
        await link(setup, entry, to);
        return { takeBack: () => setup.files.unlink(shared, to) };
      case "symlink":
        symlinkSync(shared.path, to);
        return {};
      case "mount":
        writeFileSync(to, "");
        return { mounts: [{ path: "", source: shared.path }] };
    }
  };
  return { ...watching(setup, [entry]), place };
}

/** Several files are handled at once, since a large one is read in a worker thread. */
async function eachFile<Item>(items: readonly Item[], handle: (item: Item) => Promise<unknown>): Promise<void> {
  const limit = pLimit(FILES_AT_ONCE);
  const paced = async (item: Item): Promise<void> => {
    if (shouldYield()) await yieldToEventLoop();
    await handle(item);
  };
  await settleAll(items.map((item) => limit(paced, item)));
}

/** Those of a dir's files for which `choose` gives a shared file. */
async function entriesOf(
  dir: Dir,
  choose: (file: FileValue, path: string) => Promise<SharedFile | undefined>,
): Promise<Entry[]> {
  const entries: Entry[] = [];
  await eachFile(dir.entries(), async ([path, file]) => {
    const shared = await choose(file, path);
    if (shared) entries.push({ path, file, shared });
  });
  return entries;
}

/** Each as a suffix for the dir's own path, with that one first. */
const foldersOf = (dir: Dir): string[] => [
  "",
  ...new Set(dir.entries().flatMap(([path]) => foldersAbove(path).map((folder) => `/${folder}`))),
];

/** A script may add files to its tree or remove some. A tree that is still as it was made goes to the next task. */
async function lentDir(setup: SourceSetup, dir: Dir, method: Method): Promise<Source> {
  const entries = await entriesOf(
    dir,
    method === "link" ? distinctLinkables(setup) : (file) => share(setup, file, method),
  );
  const folders = foldersOf(dir);
  const watched = watching(setup, entries);
  const spares: string[] = [];
  const sparesFolder = setup.newPath();
  mkdirSync(sparesFolder);
  let sparesMade = 0;

  /** Gives false if the tree holds a copy, which the task could change unnoticed. */
  const build = async (root: string): Promise<boolean> => {
    for (const folder of folders) mkdirSync(root + folder);
    let isAllLinks = true;
    for (const entry of entries) {
      if (method === "symlink") symlinkSync(entry.shared.path, `${root}/${entry.path}`);
      else if (!(await link(setup, entry, `${root}/${entry.path}`))) isAllLinks = false;
      if (shouldYield()) await yieldToEventLoop();
    }
    // With an old mtime, a change shows even if it comes within the same tick of the clock.
    for (const folder of folders) seal(root + folder);
    return isAllLinks;
  };
  const place = async (to: string): Promise<Placement> => {
    const spare = spares.pop();
    if (spare !== undefined) renameSync(spare, to);
    const isAllLinks = spare !== undefined || (await build(to));
    const stamps = stampFolders(folders.map((folder) => to + folder));
    const takeBack = async (isReusable: boolean): Promise<void> => {
      const path = `${sparesFolder}/${sparesMade++}`;
      if (isReusable && isAllLinks && areUnchanged(stamps) && succeeds(() => renameSync(to, path))) spares.push(path);
      else if (method === "link")
        await eachFile(entries, async (entry) => setup.files.unlink(entry.shared, `${to}/${entry.path}`));
    };
    return { takeBack };
  };
  // A spare tree has links to the copies, so they take up space until it goes too.
  return { ...watched, copies: watched.copies.length > 0 ? [...watched.copies, sparesFolder] : [], place };
}

async function mountedDir(setup: SourceSetup, dir: Dir): Promise<Source> {
  const originals = await entriesOf(dir, setup.original);
  const mounting = (mounts: readonly Mount[]): Source["place"] => {
    return async (to) => {
      mkdirSync(to);
      return { mounts };
    };
  };
  const folder = originals.length === dir.length ? folderOf(originals) : undefined;
  if (folder !== undefined) {
    const folders = foldersOf(dir).map((each) => folder + each);
    const watched = watching(setup, originals, folders);
    if (await holdsOnly(folder, dir)) return { ...watched, place: mounting([{ path: "", source: folder }]) };
  }

  const root = setup.newPath();
  for (const each of foldersOf(dir)) mkdirSync(root + each);
  const mounted = originals
    .filter(({ path, file }) => file.size >= LARGE_BYTES && isMountable(path))
    .sort((a, b) => b.file.size - a.file.size)
    .slice(0, MAX_MOUNTS_IN_TREE);
  const mountedPaths = new Set(mounted.map(({ path }) => path));
  const originalPaths = new Set(originals.map(({ path }) => path));
  await eachFile(originals, async ({ path, file }) => {
    if (mountedPaths.has(path)) return writeFileSync(`${root}/${path}`, "");
    await setup.copyFile(file, `${root}/${path}`);
    seal(`${root}/${path}`);
  });
  const linkable = distinctLinkables(setup);
  const linked = await entriesOf(dir, async (file, path) => (originalPaths.has(path) ? undefined : linkable(file)));
  await eachFile(linked, (entry) => link(setup, entry, `${root}/${entry.path}`));
  const inner = mounted.map(({ path, shared }) => ({ path, source: shared.path }));
  const watched = watching(setup, [...mounted, ...linked]);
  const hasCopies = watched.copies.length > 0 || originals.length > mounted.length;
  return {
    ...watched,
    copies: hasCopies ? [...watched.copies, root] : [],
    place: mounting([{ path: "", source: root }, ...inner]),
  };
}

/** The user's folder in which all these files lie under the paths that they have in the dir, if there is one. */
function folderOf(entries: readonly Entry[]): string | undefined {
  const [first] = entries;
  const folder = first?.path.split("/").reduce((path) => dirname(path), first.shared.path);
  return entries.every(({ path, shared }) => shared.path === `${folder}/${path}`) ? folder : undefined;
}

/** Whether a folder has nothing but the dir's files: no others, no empty folder, and no link, which a mount would break. */
async function holdsOnly(folder: string, dir: Dir): Promise<boolean> {
  const expected = new Set(foldersOf(dir).map((each) => folder + each));
  const { dev } = statSync(folder);
  let isExact = true;
  const require = (condition: boolean): boolean => {
    isExact &&= condition;
    return isExact;
  };
  try {
    const { oddEntries } = await walk(folder, (path) => require(dir.get(path) !== undefined), {
      isIsolated: true,
      skip: (path, stat) => !require(expected.has(path) && stat.dev === dev),
    });
    return isExact && oddEntries.length === 0;
  } catch (error) {
    if (error instanceof UnusablePath) return false;
    throw error;
  }
}
