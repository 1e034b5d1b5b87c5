/**
 * Takes a task's outputs and logs into the store, and turns a stored result into the program's values.
 * A file is moved in, which costs no copy, unless something outside the task's folder could still change it.
 */

import { constants, existsSync, lstatSync, readdirSync, type Stats } from "node:fs";
import { basename, dirname, relative } from "node:path";
import { present } from "../../util/present.ts";
import { someOf } from "../../util/words.ts";
import { DirBuilder } from "../../values/dir.ts";
import { FileValue, type Origin } from "../../values/file.ts";
import { compareStrings } from "../../values/strings.ts";
import { linkTargetsOnNode } from "../executors/batch/node-link.ts";
import type { Ended } from "../executors/executor.ts";
import { isNamed, layOut, NOTES_FOLDER, UNFINISHED, WORK } from "../executors/layout.ts";
import type { TaskFailure } from "../failure.ts";
import { errorCode, hasErrorCode, isScriptsDoing, systemReason } from "../files/errors.ts";
import { LARGE_BYTES } from "../files/hasher.ts";
import { isInside } from "../files/location.ts";
import { shouldYield, yieldToEventLoop } from "../files/pace.ts";
import { readAt, tailOf } from "../files/tail.ts";
import { follow, requireFile, UNFOLLOWED_LINK, UnusablePath, type Unvisited, type Visit, walk } from "../files/walk.ts";
import { foldersAbove, showName } from "../script/names.ts";
import type { Objects } from "../store/objects.ts";
import type { Blob, Omission, StoredOutput, TaskResult, TreeEntry } from "../store/result.ts";
import { contentKindOf, isOptional, type TaskKey, type TaskOutputs, type TaskRequest } from "../task.ts";
import { newPrograms, omissionsOf } from "./omissions.ts";
import { settleAll } from "./settle-all.ts";

/** A file that a task left. */
interface TaskFile {
  readonly path: string;
  readonly size: number;
  /** Something else can reach it, so it must be copied and not moved. */
  readonly isShared: boolean;
}

interface OutputFile extends TaskFile {
  /** Enters the file's hash in its place among the task's outputs. */
  onStored(blob: Blob): void;
}

/** A dir output, whose `tree` is filled as its files are stored. */
interface OutputDir {
  readonly index: number;
  readonly tree: TreeEntry[];
  readonly executables: Set<string>;
  readonly unvisited: Unvisited;
}

export type CollectedOutputs = Pick<TaskResult, "outputs" | "omissions">;

/** True for a file behind a symbolic link, one with other hard links, and /dev/null. */
const isShared = (stat: Stats, linked: boolean): boolean => linked || stat.nlink > 1 || !stat.isFile();

async function take(objects: Objects, { path, size, isShared }: TaskFile): Promise<Blob> {
  try {
    return await (isShared ? objects.copyIn(path, size) : objects.moveIn(path, size));
  } catch (error) {
    // A file cannot be moved if it is in a read-only folder, is another user's, or is on another file system.
    if (isShared || !hasErrorCode(error, ["EACCES", "EPERM", "EXDEV"])) throw error;
    return objects.copyIn(path, size);
  }
}

/** Why a file cannot be read, if it cannot. */
function readError(path: string): unknown {
  try {
    readAt(path, 0, 1);
    return undefined;
  } catch (error) {
    return error;
  }
}

/** Like `take`, but throws `UnusablePath` where the file is at fault, and not the store. */
async function takeReadable(objects: Objects, file: TaskFile): Promise<Blob> {
  try {
    return await take(objects, file);
  } catch (error) {
    const cause = errorCode(error) === undefined ? undefined : readError(file.path);
    throw isScriptsDoing(cause) ? new UnusablePath(file.path, systemReason(cause)) : error;
  }
}

/** Undefined if there is nothing at the path. */
function lstatIfPresent(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch (error) {
    throw isScriptsDoing(error) ? new UnusablePath(path, systemReason(error)) : error;
  }
}

/** A tool that names its own output may have chosen another name than the program expects, so this lists what is there. */
function whereExpected(folder: string, path: string): string {
  const expected = `; it is named ${showName(relative(WORK, path))}`;
  try {
    const others = readdirSync(dirname(`${folder}/${path}`)).sort(compareStrings);
    return others.length === 0 ? expected : `${expected}, and that folder has ${someOf(others.map(showName), 8)}`;
  } catch (error) {
    if (isScriptsDoing(error)) return expected;
    throw error;
  }
}

/** A tool may take an output's path for a prefix, and add a suffix of its own, as in `0.bam`. */
function madeInstead(folder: string, path: string, label: string, outputs: ReadonlyMap<number, string>): string {
  const own = basename(path);
  const declared = new Set(outputs.values());
  try {
    const others = readdirSync(dirname(`${folder}/${path}`))
      .filter((name) => name.startsWith(own) && !declared.has(`${dirname(path)}/${name}`))
      .sort(compareStrings);
    const [first] = others;
    if (first === undefined) return "";
    return (
      `, but left ${someOf(others.map(showName))} beside its path ${showName(own)}; if the tool adds a suffix, ` +
      `give it the prefix x and collect its file with \`: {{${label} named ${JSON.stringify(`x${first.slice(own.length)}`)}}}\``
    );
  } catch (error) {
    if (isScriptsDoing(error)) return "";
    throw error;
  }
}

/** Stores the outputs of a script that succeeded. Gives a failure if one is missing, unfinished or unusable. */
export async function collectOutputs(
  request: TaskRequest,
  ended: Ended,
  objects: Objects,
): Promise<CollectedOutputs | TaskFailure> {
  const paths = layOut(request.script).outputs;
  const badOutput = (indices: Iterable<number>, problem: string): TaskFailure => ({
    kind: "bad-output",
    output: Array.from(indices, (index) => request.site.outputNames[index]).join(" or "),
    problem,
  });
  const note = `${ended.folder}/${NOTES_FOLDER}/${UNFINISHED}`;
  const unfinished = paths.size > 0 && existsSync(note) ? tailOf(note) : "";
  if (unfinished !== "") return badOutput(paths.keys(), unfinished);
  const absentTarget = ended.isRemote ? linkTargetsOnNode(ended.folder).find((path) => !existsSync(path)) : undefined;
  if (absentTarget) return badOutput(paths.keys(), `a link leads to ${absentTarget}, which only the task's node has`);
  try {
    return await takeOutputs(request, paths, ended, objects);
  } catch (error) {
    if (!(error instanceof UnusablePath)) throw error;
    for (const [index, relativePath] of paths) {
      const root = `${ended.folder}/${relativePath}`;
      if (error.path === root) return badOutput([index], error.reason);
      if (isInside(error.path, root))
        return badOutput([index], `${error.path.slice(root.length + 1)}: ${error.reason}`);
    }
    return badOutput(paths.keys(), error.reason);
  }
}

/** `paths` has the outputs that the script names, by index. Of the others, a plain dir is empty and the rest are null. */
async function takeOutputs(
  request: TaskRequest,
  paths: ReadonlyMap<number, string>,
  { folder, isIsolated }: Ended,
  objects: Objects,
): Promise<CollectedOutputs> {
  const outputs: StoredOutput[] = request.outputs.map((kind) => (kind === "dir" ? { dir: [] } : null));
  const dirs: OutputDir[] = [];
  const found: OutputFile[] = [];
  for (const [index, relativePath] of paths) {
    const root = `${folder}/${relativePath}`;
    // The script may have replaced a folder that holds the output with a link.
    const isParentLinked = foldersAbove(relativePath).some((each) =>
      lstatIfPresent(`${folder}/${each}`)?.isSymbolicLink(),
    );
    if (isIsolated && isParentLinked) throw new UnusablePath(root, "a folder that it lies in is a link");
    const entry = lstatIfPresent(root);
    const kind = present(request.outputs[index]);
    if (!entry) {
      if (isOptional(kind)) continue;
      // A dir output is made before the script starts.
      const reason = kind === "dir" ? "the script removed it" : "the script never created it";
      throw new UnusablePath(
        root,
        reason +
          (isNamed(relativePath)
            ? whereExpected(folder, relativePath)
            : madeInstead(folder, relativePath, present(request.site.outputNames[index]), paths)),
      );
    }
    const isLink = entry.isSymbolicLink();
    if (isIsolated && isLink) throw new UnusablePath(root, UNFOLLOWED_LINK);
    const stat = isLink ? follow(root) : entry;
    const linked = isLink || isParentLinked;
    if (contentKindOf(kind) === "file") {
      requireFile(root, stat);
      found.push({
        path: root,
        size: stat.size,
        isShared: isShared(stat, linked),
        onStored: (file) => {
          outputs[index] = { file };
        },
      });
      continue;
    }
    if (!stat.isDirectory()) throw new UnusablePath(root, "a file, not a folder");
    const tree: TreeEntry[] = [];
    const executables = new Set<string>();
    outputs[index] = { dir: tree };
    const visit: Visit = (path, each, viaLink) => {
      if (each.mode & constants.S_IXUSR) executables.add(path);
      found.push({
        path: `${root}/${path}`,
        size: each.size,
        isShared: isShared(each, linked || viaLink),
        onStored: (blob) => tree.push([path, ...blob]),
      });
    };
    dirs.push({ index, tree, executables, unvisited: await walk(root, visit, { isIsolated }) });
  }
  // A link may lead to a file that is about to be moved, so the copies come first.
  await takeAll(
    objects,
    found.filter((file) => file.isShared),
  );
  await takeAll(
    objects,
    found.filter((file) => !file.isShared),
  );
  const omissions: Omission[] = [];
  for (const { index, tree, executables, unvisited } of dirs) {
    tree.sort(([a], [b]) => compareStrings(a, b));
    const programs = await newPrograms(
      tree.filter(([path]) => executables.has(path)),
      request,
      objects,
    );
    omissions.push(...omissionsOf(index, unvisited, programs));
  }
  return { outputs, omissions: omissions.length > 0 ? omissions : undefined };
}

/** Small files are taken one by one on this thread, and large ones together, since each is hashed in a worker thread. */
async function takeAll(objects: Objects, files: readonly OutputFile[]): Promise<void> {
  const takeOne = async (file: OutputFile): Promise<void> => file.onStored(await takeReadable(objects, file));
  for (const file of files) {
    if (file.size < LARGE_BYTES) await takeOne(file);
    if (shouldYield()) await yieldToEventLoop();
  }
  await settleAll(files.filter(({ size }) => size >= LARGE_BYTES).map(takeOne));
}

/** Undefined for a log that is empty, or that the script has put out of reach. */
export async function collectLog(
  { folder, failure }: Ended,
  name: string,
  objects: Objects,
): Promise<Blob | undefined> {
  const path = `${folder}/${name}`;
  // After a failure, as of a cluster's node, a process that is out of reach may still have the file open.
  const mayGrow = failure !== undefined && failure.kind !== "exit";
  try {
    const stat = lstatIfPresent(path);
    if (!stat?.isFile() || stat.size === 0) return undefined;
    return await takeReadable(objects, { path, size: stat.size, isShared: isShared(stat, mayGrow) });
  } catch (error) {
    if (error instanceof UnusablePath) return undefined;
    throw error;
  }
}

/** Each value's origin names the task, so that the task can run again if the bytes are needed and gone. */
export function outputValues(key: TaskKey, result: TaskResult): TaskOutputs {
  return result.outputs.map((stored, output) => {
    const origin: Origin = { kind: "task", key, output };
    if (stored === null) return undefined;
    if ("file" in stored) return new FileValue(...stored.file, origin);
    const builder = new DirBuilder();
    for (const [path, hash, size] of stored.dir) builder.add(path, new FileValue(hash, size, origin, path));
    return builder.build(origin);
  });
}
