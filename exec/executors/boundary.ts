/** A task's folder usually lies inside the user's project. This keeps programs that search upward from finding that. */
import { writeFileSync } from "node:fs";
import type { Variables } from "./environment.ts";

export const GIT_CEILING = "GIT_CEILING_DIRECTORIES";

/** Puts files in a folder above the task's work, at which searches for settings end. */
export function writeBoundaryFiles(folder: string): void {
  writeFileSync(`${folder}/.editorconfig`, "root = true\n");
  writeFileSync(`${folder}/millrace.json`, "{}\n");
}

/**
 * The value of `GIT_CEILING` that keeps git below a folder, with any value that the user hands on.
 * The path must be plain, since a colon cannot be escaped in it. Git resolves its links.
 */
export const gitCeiling = (plainFolder: string, passed: Variables): string =>
  passed[GIT_CEILING] === undefined ? plainFolder : `${plainFolder}:${passed[GIT_CEILING]}`;
