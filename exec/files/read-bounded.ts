import { closeSync, openSync, readSync } from "node:fs";
import { ValueError } from "../../values/error.ts";
import { errorCode, systemReason } from "./errors.ts";

const CHUNK_BYTES = 2 ** 20;

/** Reads all of a user's file, which may be a pipe and so have no known size. An error is a `ValueError` that completes "PATH: ...". */
export function readBounded(path: string, maxBytes: number): Buffer {
  let descriptor: number | undefined;
  try {
    descriptor = openSync(path, "r");
    const chunks: Buffer[] = [];
    for (let size = 0; size <= maxBytes; ) {
      const chunk = Buffer.allocUnsafe(CHUNK_BYTES);
      const count = readSync(descriptor, chunk);
      if (count === 0) return Buffer.concat(chunks);
      chunks.push(Buffer.from(chunk.subarray(0, count)));
      size += count;
    }
    throw new ValueError(`it is larger than the limit of ${maxBytes / 2 ** 20} MiB`);
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    throw new ValueError(errorCode(error) === "EISDIR" ? "it is a folder, not a file" : systemReason(error));
  } finally {
    if (descriptor !== undefined) closeSync(descriptor);
  }
}
