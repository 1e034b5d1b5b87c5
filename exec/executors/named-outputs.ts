/** Tells the executors' shell code where a task's named outputs are. All other outputs lie in `return`. */
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname } from "node:path";
import { NAMED_OUTPUTS, NOTES_FOLDER } from "./layout.ts";

/** Makes the folders that the outputs will lie in, and lists the outputs. `paths` are relative to the task's folder. */
export function prepareNamedOutputs(folder: string, paths: readonly string[]): void {
  if (paths.length === 0) return;
  for (const path of paths) mkdirSync(dirname(`${folder}/${path}`), { recursive: true });
  mkdirSync(`${folder}/${NOTES_FOLDER}`, { recursive: true });
  writeFileSync(`${folder}/${NOTES_FOLDER}/${NAMED_OUTPUTS}`, paths.map((path) => `${path}\0`).join(""));
}

/** Shell code that calls a function with the path of each named output. `notes` is shell code for the notes folder. */
export function forEachNamedOutput(notes: string, call: string): string {
  const list = `${notes}/${NAMED_OUTPUTS}`;
  const paths = `while IFS= read -r -d '' -u 8 output; do ${call} "${notes}/../$output"; done 8<"${list}"`;
  return `if [[ -f ${list} ]]; then ${paths}; fi`;
}
