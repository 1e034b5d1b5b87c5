/** Takes what a task made into the store. */

import { existsSync, lstatSync, type Stats } from "node:fs";
import { DirBuilder } from "../../values/dir.ts";
import { FileValue, type Origin } from "../../values/file.ts";
import { compareStrings } from "../../values/strings.ts";
import type { Ended } from "../executors/executor.ts";
import { layOut, NOTES_FOLDER, UNFINISHED } from "../executors/layout.ts";
import type { TaskFailure } from "../failure.ts";
import { errorCode, isScriptsDoing, systemReason } from "../files/errors.ts";
import { LARGE_BYTES } from "../files/hasher.ts";
import { shouldYield, yieldToEventLoop } from "../files/pace.ts";
import { readAt, tailOf } from "../files/tail.ts";
import { follow, requireFile, UnusablePath, walk } from "../files/walk.ts";
import type { Objects } from "../store/objects.ts";
import type { Blob, StoredOutput, TaskResult, TreeEntry } from "../store/result.ts";
import type { TaskKey, TaskOutputs, TaskRequest } from "../task.ts";
import { allOf } from "./materialize.ts";

interface Found {
  readonly path: string;
  readonly size: number;
  /** Something else can reach it, so it must be copied and not moved. */
  readonly isShared: boolean;
  taken(blob: Blob): void;
}

const UNFOLLOWED_LINK = "a link that dangles or loops";

const isShared = (stat: Stats, linked: boolean): boolean => linked || stat.nlink > 1 || !stat.isFile();

async function take(objects: Objects, { path, size, isShared }: Omit<Found, "taken">): Promise<Blob> {
  try {
    return await (isShared ? objects.copyIn(path, size) : objects.moveIn(path, size));
  } catch (error) {
    // It is in a read-only folder, or is another user's.
    if (isShared || !["EACCES", "EPERM", "EXDEV"].includes(errorCode(error) ?? "")) throw error;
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
async function takeReadable(objects: Objects, file: Omit<Found, "taken">): Promise<Blob> {
  try {
    return await take(objects, file);
  } catch (error) {
    const cause = errorCode(error) === undefined ? undefined : readError(file.path);
    throw isScriptsDoing(cause) ? new UnusablePath(file.path, systemReason(cause)) : error;
  }
}

/** Undefined if there is nothing at the path. */
function look(path: string): Stats | undefined {
  try {
    return lstatSync(path, { throwIfNoEntry: false });
  } catch (error) {
    throw isScriptsDoing(error) ? new UnusablePath(path, systemReason(error)) : error;
  }
}

export async function collectOutputs(
  request: TaskRequest,
  ended: Ended,
  objects: Objects,
): Promise<StoredOutput[] | TaskFailure> {
  const paths = layOut(request.script).outputs;
  const badOutput = (indices: Iterable<number>, problem: string): TaskFailure => ({
    kind: "bad-output",
    output: Array.from(indices, (index) => request.site.outputNames[index]).join(" or "),
    problem,
  });
  const note = `${ended.folder}/${NOTES_FOLDER}/${UNFINISHED}`;
  const unfinished = paths.size > 0 && existsSync(note) ? tailOf(note) : "";
  if (unfinished !== "") return badOutput(paths.keys(), unfinished);
  try {
    return await takeOutputs(request, paths, ended, objects);
  } catch (error) {
    if (!(error instanceof UnusablePath)) throw error;
    for (const [index, relativePath] of paths) {
      const root = `${ended.folder}/${relativePath}`;
      if (error.path === root) return badOutput([index], error.reason);
      if (error.path.startsWith(`${root}/`))
        return badOutput([index], `${error.path.slice(root.length + 1)}: ${error.reason}`);
    }
    return badOutput(paths.keys(), error.reason);
  }
}

async function takeOutputs(
  request: TaskRequest,
  paths: ReadonlyMap<number, string>,
  { folder, isRooted }: Ended,
  objects: Objects,
): Promise<StoredOutput[]> {
  const outputs: StoredOutput[] = request.outputs.map((kind) => (kind === "dir" ? { dir: [] } : null));
  const trees: TreeEntry[][] = [];
  const found: Found[] = [];
  const holderIsLink = paths.size > 0 && look(`${folder}/return`)?.isDirectory() !== true;
  for (const [index, relativePath] of paths) {
    const root = `${folder}/${relativePath}`;
    const own = look(root);
    if (!own)
      throw new UnusablePath(
        root,
        request.outputs[index] === "dir" ? "the script removed it" : "the script never created it",
      );
    if (isRooted && own.isSymbolicLink()) throw new UnusablePath(root, UNFOLLOWED_LINK);
    const [stat, linked] = own.isSymbolicLink() ? [follow(root), true] : [own, holderIsLink];
    if (request.outputs[index] === "file") {
      requireFile(root, stat);
      found.push({
        path: root,
        size: stat.size,
        isShared: isShared(stat, linked),
        taken: (file) => outputs.splice(index, 1, { file }),
      });
      continue;
    }
    if (!stat.isDirectory()) throw new UnusablePath(root, "a file, not a folder");
    const tree: TreeEntry[] = [];
    trees.push(tree);
    outputs[index] = { dir: tree };
    await walk(root, (path, each, viaLink) => {
      if (isRooted && viaLink) throw new UnusablePath(`${root}/${path}`, UNFOLLOWED_LINK);
      found.push({
        path: `${root}/${path}`,
        size: each.size,
        isShared: isShared(each, linked || viaLink),
        taken: (blob) => tree.push([path, ...blob]),
      });
    });
  }
  // A link may lead to a file that is about to be moved, so the copies come first.
  for (const group of [found.filter((each) => each.isShared), found.filter((each) => !each.isShared)]) {
    for (const each of group) {
      if (each.size < LARGE_BYTES) each.taken(await takeReadable(objects, each));
      if (shouldYield()) await yieldToEventLoop();
    }
    await allOf(
      group
        .filter(({ size }) => size >= LARGE_BYTES)
        .map(async (each) => each.taken(await takeReadable(objects, each))),
    );
  }
  for (const tree of trees) tree.sort(([a], [b]) => compareStrings(a, b));
  return outputs;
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
    const stat = look(path);
    if (!stat?.isFile() || stat.size === 0) return undefined;
    return await takeReadable(objects, { path, size: stat.size, isShared: isShared(stat, mayGrow) });
  } catch (error) {
    if (error instanceof UnusablePath) return undefined;
    throw error;
  }
}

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
