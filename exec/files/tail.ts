import { closeSync, constants, lstatSync, openSync, readSync } from "node:fs";
import { plainLog } from "../../util/plain-log.ts";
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

/** Far more is read than is shown, because thousands of states of a progress bar become one line. */
const BYTES_READ = 256 * 1024;

/** The end of a log of `size` bytes as plain text, and whether something before it was left out. */
export function readLogEnd(path: string, size: number, maxLength: number): { text: string; isCut: boolean } {
  const start = Math.max(0, size - BYTES_READ);
  const read = readAt(path, start, size - start).toString();
  // The first line may start in the middle of a character or an escape sequence.
  const text = plainLog(start > 0 ? read.replace(/^[^\r\n]{0,1000}[\r\n](?=.)/s, "") : read);
  return { text: text.slice(-maxLength), isCut: start > 0 || text.length > maxLength };
}

const TAIL_LENGTH = 4096;
const TAIL_LINES = 12;
/** Bash starts its complaints with a path that is gone by the time that anybody reads it. */
const SCRIPT_PATH = /^\/\S*\/(?=script: line \d)/gm;

/** As much of the end of a task's log as is read for an error. Empty for a file that is missing or unreadable. */
export function recentLog(path: string): string {
  try {
    const stat = lstatSync(path);
    return stat.isFile() ? readLogEnd(path, stat.size, BYTES_READ).text.trimEnd().replace(SCRIPT_PATH, "") : "";
  } catch (error) {
    if (isScriptsDoing(error)) return "";
    throw error;
  }
}

export const lastLinesOf = (log: string): string => log.slice(-TAIL_LENGTH).split("\n").slice(-TAIL_LINES).join("\n");

/** The last lines of a task's log, for an error message. */
export const tailOf = (path: string): string => lastLinesOf(recentLog(path));
