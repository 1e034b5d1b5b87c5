import { createHash, hash } from "node:crypto";
import { closeSync, constants, copyFileSync, openSync, readSync, writeSync } from "node:fs";
import type { ContentHash } from "../../values/file.ts";
import type { ActivityLabel } from "../activity.ts";
import type { Blob } from "../store/result.ts";

export const sha256 = (data: string | Uint8Array): string => hash("sha256", data);

export const hashBytes = (bytes: Uint8Array): ContentHash => sha256(bytes) as ContentHash;

/** One reading of a file from start to end, which hashes it, copies it, or does both. */
export interface Pass {
  readonly from: string;
  /** A new file to fill with the bytes. */
  readonly copy?: { readonly to: string; readonly mode: number };
  /** Given where the bytes are already trusted, to save hashing them. */
  readonly known?: Blob;
  /** How a long pass is shown. By default it is "hashing" or "copying", with the path `from`. */
  readonly label?: ActivityLabel | undefined;
}

/** Fits the processor's second-level cache, so that bytes just read are hashed from there. */
const CHUNK_BYTES = 256 * 1024;
let chunk: Buffer | undefined;

/** Gives the hash and size of exactly the bytes that were read, and so of the copy. Blocks until it is done. */
export function makePass({ from, copy, known }: Pass, progress?: (bytes: number) => void): Blob {
  chunk ??= Buffer.allocUnsafeSlow(CHUNK_BYTES);
  const hasher = known ? undefined : createHash("sha256");
  // Without O_NONBLOCK, a file that has just been replaced by a pipe would hang us.
  const source = openSync(from, constants.O_RDONLY | constants.O_NONBLOCK);
  let target: number | undefined;
  let size = 0;
  try {
    if (copy) target = openSync(copy.to, "wx", copy.mode);
    for (let count = readSync(source, chunk); count > 0; count = readSync(source, chunk)) {
      hasher?.update(chunk.subarray(0, count));
      for (let at = 0; target !== undefined && at < count; ) at += writeSync(target, chunk, at, count - at);
      size += count;
      progress?.(count);
    }
  } finally {
    closeSync(source);
    if (target !== undefined) closeSync(target);
  }
  return [known?.[0] ?? (hasher?.digest("hex") as ContentHash), size];
}

/** Makes `to` share the blocks of `from` until either is written. False where the file system cannot. */
export function tryClone(from: string, to: string): boolean {
  try {
    copyFileSync(from, to, constants.COPYFILE_FICLONE_FORCE | constants.COPYFILE_EXCL);
    return true;
  } catch {
    return false;
  }
}
