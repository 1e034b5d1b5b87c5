import { closeSync, constants, lstatSync, openSync, readSync } from "node:fs";
import { isScriptsDoing } from "./errors.ts";

/** Never blocks, even if a script has put a named pipe in the file's place. */
export function readAt(path: string, position: number, maxBytes: number): Buffer {
  const descriptor = openSync(path, constants.O_RDONLY | constants.O_NONBLOCK);
  try {
    const buffer = Buffer.alloc(maxBytes);
    return buffer.subarray(0, readSync(descriptor, buffer, 0, maxBytes, position));
  } finally {
    closeSync(descriptor);
  }
}

/** The last `maxBytes` of a file of `size` bytes. */
export const readTail = (path: string, size: number, maxBytes: number): Buffer =>
  readAt(path, Math.max(0, size - maxBytes), maxBytes);

const TAIL_BYTES = 4096;
const TAIL_LINES = 12;
/** Bash starts its complaints with a path that is gone by the time that anybody reads it. */
const SCRIPT_PATH = /^\/\S*\/(?=script: line \d)/gm;

/** The last lines of a task's log, for an error message. Empty for a file that is missing or unreadable. */
export function tailOf(path: string): string {
  try {
    const stat = lstatSync(path);
    if (!stat.isFile()) return "";
    const tail = readTail(path, stat.size, TAIL_BYTES);
    return tail.toString().trimEnd().split("\n").slice(-TAIL_LINES).join("\n").replace(SCRIPT_PATH, "");
  } catch (error) {
    if (isScriptsDoing(error)) return "";
    throw error;
  }
}
