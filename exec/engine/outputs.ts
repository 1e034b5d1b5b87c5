/** Takes what a task made into the store. */
import { closeSync, lstatSync, openSync, readSync, type Stats } from "node:fs";
import { DirBuilder } from "../../values/dir.ts";
import { FileValue, type Origin } from "../../values/file.ts";
import { compareStrings } from "../../values/strings.ts";
import type { Ended } from "../executors/executor.ts";
import { layOut } from "../executors/layout.ts";
import type { TaskFailure } from "../failure.ts";
import { errorCode } from "../files/errors.ts";
import { LARGE_BYTES } from "../files/hasher.ts";
import { breathe, overdue } from "../files/pace.ts";
import { follow, requireFile, UnusablePath, walk } from "../files/walk.ts";
import type { Objects } from "../store/objects.ts";
import type { Blob, StoredOutput, TaskResult, TreeEntry } from "../store/result.ts";
import type { TaskKey, TaskOutputs, TaskRequest } from "../task.ts";
import { allOf } from "./supply.ts";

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

export async function collectOutputs(
  request: TaskRequest,
  { folder, isRooted }: Ended,
  objects: Objects,
): Promise<StoredOutput[] | TaskFailure> {
  const paths = layOut(request.script).outputs;
  const outputs: StoredOutput[] = request.outputs.map((kind) => (kind === "dir" ? { dir: [] } : null));
  const trees: TreeEntry[][] = [];
  const found: Found[] = [];
  const holderIsLink =
    paths.size > 0 && lstatSync(`${folder}/return`, { throwIfNoEntry: false })?.isDirectory() !== true;
  for (const [index, relativePath] of paths) {
    const root = `${folder}/${relativePath}`;
    try {
      const own = lstatSync(root, { throwIfNoEntry: false });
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
    } catch (error) {
      if (!(error instanceof UnusablePath)) throw error;
      const inner = error.path.slice(root.length + 1);
      return {
        kind: "bad-output",
        output: request.site.outputNames[index] ?? "",
        problem: inner === "" ? error.reason : `${inner}: ${error.reason}`,
      };
    }
  }
  // A link may lead to a file that is about to be moved, so the copies come first.
  for (const group of [found.filter((each) => each.isShared), found.filter((each) => !each.isShared)]) {
    for (const each of group) {
      if (each.size < LARGE_BYTES) each.taken(await take(objects, each));
      if (overdue()) await breathe();
    }
    await allOf(
      group.filter(({ size }) => size >= LARGE_BYTES).map(async (each) => each.taken(await take(objects, each))),
    );
  }
  for (const tree of trees) tree.sort(([a], [b]) => compareStrings(a, b));
  return outputs;
}

/** Undefined for an empty log. */
export async function collectLog(
  { folder, failure }: Ended,
  name: string,
  objects: Objects,
): Promise<Blob | undefined> {
  const path = `${folder}/${name}`;
  // After a failure, as of a cluster's node, a process that is out of reach may still have the file open.
  const mayGrow = failure !== undefined && failure.kind !== "exit";
  const stat = lstatSync(path, { throwIfNoEntry: false });
  return stat?.isFile() && stat.size > 0
    ? take(objects, { path, size: stat.size, isShared: isShared(stat, mayGrow) })
    : undefined;
}

const TAIL_BYTES = 4096;
const TAIL_LINES = 12;
/** Bash starts its complaints with a path that is gone by the time that anybody reads it. */
const SCRIPT_PATH = /^\/\S*\/(?=script: line \d)/gm;

export function tailOf(path: string): string {
  const stat = lstatSync(path, { throwIfNoEntry: false });
  if (!stat?.isFile()) return "";
  const [descriptor, buffer] = [openSync(path, "r"), Buffer.alloc(TAIL_BYTES)];
  try {
    const count = readSync(descriptor, buffer, 0, TAIL_BYTES, Math.max(0, stat.size - TAIL_BYTES));
    return buffer
      .toString("utf8", 0, count)
      .trimEnd()
      .split("\n")
      .slice(-TAIL_LINES)
      .join("\n")
      .replace(SCRIPT_PATH, "");
  } finally {
    closeSync(descriptor);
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
