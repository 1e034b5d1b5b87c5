/** Which file a program's path or an import means. */
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { displayPath } from "../exec/files/location.ts";
import type { SourceFiles } from "./source-files.ts";
import type { Source } from "./syntax/source.ts";

/** Whether two absolute paths lead to one place, through whatever links. */
export const isSamePlace = (files: SourceFiles, a: string, b: string): boolean =>
  (files.realPath(a) ?? a) === (files.realPath(b) ?? b);

/**
 * The files that a path can mean, starting from a folder. There are two where `..` leaves a linked folder: first the
 * file beside the link's target, which the system and `file(…)` would find, and then the file beside the link.
 */
function candidatesFor(files: SourceFiles, folder: string, path: string): readonly [string, ...string[]] {
  const byText = resolve(folder, path);
  if (!path.includes("..")) return [byText];
  const parent = files.realPath(dirname(isAbsolute(path) ? path : `${folder}/${path}`));
  if (parent === undefined || parent === files.realPath(dirname(byText))) return [byText];
  return [join(parent, basename(path)), byText];
}

/** The absolute path of a program that is named from `folder`. */
export function programPath(files: SourceFiles, folder: string, path: string): string {
  const candidates = candidatesFor(files, folder, path);
  return candidates.find((each) => files.exists(each)) ?? candidates[0];
}

export interface ImportTarget {
  /** Absolute. If no file fits, this is the first place that was tried. */
  readonly path: string;
  /** The text of a warning, if another file fits too. */
  readonly ambiguity?: string;
}

/** A path that starts with `./` is beside the importer. Any other is tried in the working directory first. */
export function findImport(files: SourceFiles, path: string, from: Source, cwd: string): ImportTarget {
  const beside = candidatesFor(files, from.folder, path);
  const candidates =
    path.startsWith("./") || isAbsolute(path) ? beside : ([...candidatesFor(files, cwd, path), ...beside] as const);
  const [chosen, ...others] = candidates.filter((each) => files.exists(each));
  if (chosen === undefined) return { path: candidates[0] };
  const rival = others.find((each) => !isSamePlace(files, each, chosen));
  if (rival === undefined) return { path: chosen };
  const taken = displayPath(chosen, cwd);
  const passedOver = displayPath(rival, cwd);
  const choice =
    beside.includes(rival) && !beside.includes(chosen)
      ? `${taken}, from the working directory, is used, and not ${passedOver}, from this file's folder. ` +
        `Write ${JSON.stringify(`./${path}`)} for the second, or an absolute path for the first`
      : `.. leaves a linked folder, so ${taken}, from the link's target, is used, and not ${passedOver}, from the link. ` +
        "Write an absolute path to choose";
  return { path: chosen, ambiguity: `${JSON.stringify(path)} fits two files: ${choice}` };
}

/** Advice for an import that is missing beside a linked file, and would be found beside the link's target. */
export function linkAdvice(files: SourceFiles, path: string, from: Source, cwd: string): string | undefined {
  const target = files.realPath(join(from.folder, basename(from.name)));
  if (target === undefined || from.name === "" || !files.exists(resolve(dirname(target), path))) return undefined;
  return (
    `${from.name} is a link to ${displayPath(target, cwd)}, and imports start from the link's folder. ` +
    "Use the target itself, or link its whole folder"
  );
}
