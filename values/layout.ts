/** How a value becomes ordinary files, for `-o` and `export`. */
import { holds } from "../types/traits.ts";
import { type Dir, type DirEntry, dirFrom, isProperPath } from "./dir.ts";
import { ValueError } from "./error.ts";
import { FileValue } from "./file.ts";
import { partsOfValue, type Typed } from "./parts.ts";
import { printValue } from "./print.ts";

/** A key that could leave its folder is percent-encoded. */
export const fileNameFor = (key: string): string =>
  isProperPath(key)
    ? key
    : key.replace(/[%./\0]/g, (char) => `%${char.charCodeAt(0).toString(16).padStart(2, "0").toUpperCase()}`) || "%";

export interface Layout {
  readonly files: Dir;
  /** The paths of the empty dirs in the value. */
  readonly folders: readonly string[];
}

/** The parts of a value that get paths of their own, one level down. Undefined if the value at `path` is one file. */
export function placesIn(typed: Typed, path: string): [path: string, part: Typed][] | undefined {
  const { value, type } = typed;
  if (type.kind === "sum" && type.isOutput) return partsOfValue(typed).map((part) => [path, part]);
  const isOpened =
    holds(type, "file", "dir") || (path === "" && ["struct", "module", "tuple", "map", "list"].includes(type.kind));
  if (value instanceof FileValue || !isOpened || type.kind === "func") return undefined;
  const labels = type.kind === "tuple" ? type.items.map(({ label }) => label) : [];
  const isLabelled = labels.length > 0 && !labels.includes(undefined) && new Set(labels).size === labels.length;
  return partsOfValue(typed).map((part, at) => {
    const name = (isLabelled && labels[at]) || fileNameFor(part.name);
    return [path === "" ? name : `${path}/${name}`, part];
  });
}

/** The file for a value in which `placesIn` finds no parts. */
export const leafFile = ({ value, type }: Typed, textFile: (text: string) => FileValue): FileValue =>
  value instanceof FileValue ? value : textFile(typeof value === "string" ? value : `${printValue(value, type)}\n`);

/**
 * Each field, key or index becomes a file or folder: `{bam: f, n: 3}` gives `bam`, and `n` holding `3`.
 * A value that is just one file is named `loneName`.
 */
export function layOutValue(whole: Typed, loneName: string, textFile: (text: string) => FileValue): Layout {
  const entries: DirEntry[] = [];
  const folders: string[] = [];
  const place = (typed: Typed, path: string): void => {
    const places = placesIn(typed, path);
    if (!places) entries.push([path || loneName, leafFile(typed, textFile)]);
    else if (places.length === 0 && typed.type.kind === "dir" && path !== "") folders.push(path);
    for (const [inner, part] of places ?? []) place(part, inner);
  };
  place(whole, "");
  const files = dirFrom(entries);
  if (files.length < entries.length) throw new ValueError("two parts of the value would be written to one path");
  return { files, folders };
}
