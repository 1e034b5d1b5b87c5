/**
 * A task's folder usually lies inside the user's project. Programs that search upward for a repository or for settings
 * would find the project's, which are not in the task's key. These helpers end such searches early.
 */
import { writeFileSync } from "node:fs";
import { GIT_CEILING, type Variables } from "./environment.ts";

/** Writes empty settings in a folder above the task's working folder. */
export function writeBoundaryFiles(folder: string): void {
  writeFileSync(`${folder}/.editorconfig`, "root = true\n");
  writeFileSync(`${folder}/millrace.json`, "{}\n");
}

/**
 * The value of `GIT_CEILING` that keeps git below a folder, followed by any value that `--pass-env` hands on.
 * The path must be plain, since a colon cannot be escaped in it. Git resolves its links.
 */
export const gitCeiling = (plainFolder: string, passed: Variables): string =>
  passed[GIT_CEILING] === undefined ? plainFolder : `${plainFolder}:${passed[GIT_CEILING]}`;

/** Like `gitCeiling`, but as shell code that reads the passed value from the environment, which keeps it out of files. */
export const gitCeilingCode = (plainFolder: string, passed: readonly string[]): string =>
  passed.includes(GIT_CEILING) ? `"${plainFolder}\${${GIT_CEILING}+:$${GIT_CEILING}}"` : plainFolder;
