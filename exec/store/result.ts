import type { ContentHash } from "../../values/file.ts";
import type { Usage } from "../usage.ts";

/** Names an object. */
export type Blob = readonly [hash: ContentHash, size: number];

export type TreeEntry = readonly [path: string, hash: ContentHash, size: number];

/**
 * A dir's entries are in byte order of path.
 * Null stands for an optional output that was not made, or a file output that the script never names.
 */
export type StoredOutput = { readonly file: Blob } | { readonly dir: readonly TreeEntry[] } | null;

/** Something that a dir output had, and that its value cannot hold. */
export interface Omission {
  /** The output's index. */
  readonly output: number;
  readonly kind: "odd-entries" | "empty-folders" | "modes";
  readonly count: number;
  /** The first few, by their paths in the dir. An odd entry has a reason, such as "a dangling link". */
  readonly examples: readonly { readonly path: string; readonly reason?: string }[];
}

/** What a task gave. It is plain JSON data, in the index and in a remote cache alike. */
export interface TaskResult {
  readonly outputs: readonly StoredOutput[];
  /** Left out if there are none. */
  readonly omissions?: readonly Omission[];
  /** An empty log is left out. */
  readonly stdout?: Blob;
  readonly stderr?: Blob;
  /** Of the attempt that made it. A result of release 0.1 has none. */
  readonly usage?: Usage;
}

export function* outputBlobs({ outputs }: TaskResult): Generator<Blob> {
  for (const output of outputs) {
    if (output === null) continue;
    if ("file" in output) yield output.file;
    else for (const [, hash, size] of output.dir) yield [hash, size];
  }
}

/** Every object that a result names: its outputs' and its logs. */
export function* resultBlobs(result: TaskResult): Generator<Blob> {
  yield* outputBlobs(result);
  if (result.stdout) yield result.stdout;
  if (result.stderr) yield result.stderr;
}
