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

/**
 * Each field, key or index becomes a file or folder: `{bam: f, n: 3}` gives `bam`, and `n` holding `3`.
 * A value that is just one file is named `loneName`.
 */
export function layOutValue(whole: Typed, loneName: string, textFile: (text: string) => FileValue): Dir {
  const entries: DirEntry[] = [];
  const place = (typed: Typed, path: string): void => {
    const { value, type } = typed;
    const isOpened =
      holds(type, "file", "dir") || (path === "" && ["struct", "module", "tuple", "map", "list"].includes(type.kind));
    if (value instanceof FileValue) entries.push([path || loneName, value]);
    else if (type.kind === "sum" && type.isOutput) for (const part of partsOfValue(typed)) place(part, path);
    else if (!isOpened || type.kind === "func")
      entries.push([path || loneName, textFile(typeof value === "string" ? value : `${printValue(value, type)}\n`)]);
    else {
      const labels = type.kind === "tuple" ? type.items.map(({ label }) => label) : [];
      const isLabelled = labels.length > 0 && !labels.includes(undefined) && new Set(labels).size === labels.length;
      for (const [at, part] of partsOfValue(typed).entries()) {
        const name = (isLabelled && labels[at]) || fileNameFor(part.name);
        place(part, path === "" ? name : `${path}/${name}`);
      }
    }
  };
  place(whole, "");
  const dir = dirFrom(entries);
  if (dir.length < entries.length) throw new ValueError("two parts of the value would be written to one path");
  return dir;
}
