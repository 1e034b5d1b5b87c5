/** Which file a program's path or an import means. */
import { existsSync, realpathSync } from "node:fs";
import { basename, dirname, isAbsolute, join, resolve } from "node:path";
import { errorCode } from "../exec/files/errors.ts";
import { displayPath } from "../exec/files/location.ts";
import type { Source } from "./syntax/source.ts";

/** Undefined if there is nothing to be found at the path. */
function realPath(path: string): string | undefined {
  try {
    // The version in JavaScript drops `link/..` before it looks at the link.
    return realpathSync.native(path);
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    return undefined;
  }
}

/** Whether two absolute paths lead to one place, through whatever links. */
export const isSamePlace = (a: string, b: string): boolean => (realPath(a) ?? a) === (realPath(b) ?? b);

/**
 * The files that a path can mean from a folder. There are two where `..` leaves a linked folder: first the one beside
 * the link's target, which the system and `file` find, and then the one beside the link.
 */
function readingsOf(folder: string, path: string): readonly [string, ...string[]] {
  const byText = resolve(folder, path);
  if (!path.includes("..")) return [byText];
  const parent = realPath(dirname(isAbsolute(path) ? path : `${folder}/${path}`));
  if (parent === undefined || parent === realPath(dirname(byText))) return [byText];
  return [join(parent, basename(path)), byText];
}

/** The absolute path of a program that is named from `folder`. */
export function programPath(folder: string, path: string): string {
  const readings = readingsOf(folder, path);
  return readings.find((each) => existsSync(each)) ?? readings[0];
}

export interface ImportTarget {
  /** Absolute. If no file fits, this is the first place that was tried. */
  readonly path: string;
  /** For a warning, where another file fits too. */
  readonly ambiguity?: string;
}

/** A path that starts with `./` is beside the importer. Any other is tried in the working directory first. */
export function findImport(path: string, from: Source, cwd: string): ImportTarget {
  const beside = readingsOf(from.folder, path);
  const readings =
    path.startsWith("./") || isAbsolute(path) ? beside : ([...readingsOf(cwd, path), ...beside] as const);
  const [chosen, ...others] = readings.filter((each) => existsSync(each));
  if (chosen === undefined) return { path: readings[0] };
  const rival = others.find((each) => !isSamePlace(each, chosen));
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
export function linkAdvice(path: string, from: Source, cwd: string): string | undefined {
  const target = realPath(join(from.folder, basename(from.name)));
  if (target === undefined || from.name === "" || !existsSync(resolve(dirname(target), path))) return undefined;
  return (
    `${from.name} is a link to ${displayPath(target, cwd)}, and imports start from the link's folder. ` +
    "Use the target itself, or link its whole folder"
  );
}
