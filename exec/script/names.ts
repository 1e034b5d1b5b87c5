/** What can be the name of a file or dir in a task's working folder. */
import { abridged, withCommas } from "../../util/words.ts";
import { quoteString } from "../../values/print.ts";

/** The limit of Linux file systems. */
const MAX_PART_BYTES = 255;
/** Linux takes paths of 4,096 bytes. The rest is left for the task's folder, and for the files in a dir. */
const MAX_NAME_BYTES = 1024;

export const showName = (name: string): string => abridged(quoteString(name.slice(0, 200)), 80);

/** A message for the user, unless the name is a clean relative path. */
export function nameProblem(name: string): string | undefined {
  const flaw = flawIn(name);
  return flaw && `${showName(name)} cannot be a name: ${flaw}`;
}

function flawIn(name: string): string | undefined {
  if (name === "") return "it is empty";
  if (name.includes("\0")) return "it holds a NUL";
  if (name.startsWith("/")) return "it is absolute, and a name is relative to the task's working folder";
  if (name.endsWith("/")) return "it ends with a slash";
  const parts = name.split("/");
  if (parts.includes("")) return "it has two slashes in a row";
  if (parts.includes("..")) return "it has a .. part, and a name must stay inside the task's working folder";
  if (parts.includes(".")) return "it has a . part";
  if (parts.some((part) => Buffer.byteLength(part) > MAX_PART_BYTES))
    return `a part of it is longer than ${MAX_PART_BYTES} bytes`;
  if (Buffer.byteLength(name) > MAX_NAME_BYTES) return `it is longer than ${withCommas(MAX_NAME_BYTES)} bytes`;
  return undefined;
}

/** The folders that a name lies in, outermost first: `a` and `a/b` for `a/b/c`. */
export const foldersAbove = (name: string): string[] =>
  Array.from(name.matchAll(/\//g), ({ index }) => name.slice(0, index));
