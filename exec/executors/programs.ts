/** Finds programs on the PATH. */
import { accessSync, constants, statSync } from "node:fs";
import { delimiter, resolve } from "node:path";
import { InputError } from "../failure.ts";
import { searchPath } from "./environment.ts";

/** The absolute path of a program on a `PATH`, by default this process's. */
export function findProgram(name: string, path = searchPath()): string | undefined {
  return path
    .split(delimiter)
    .map((folder) => resolve(folder, name))
    .find(isProgram);
}

export function isProgram(path: string): boolean {
  try {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return false;
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

/** `need` ends the error's sentence: "X is not on the PATH, and ...". */
export function requireProgram(name: string, need: string): string {
  const path = findProgram(name);
  if (path === undefined) throw new InputError(`${name} is not on the PATH, and ${need}`);
  return path;
}
