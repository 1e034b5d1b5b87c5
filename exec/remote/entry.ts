import { z } from "zod";
import { dirFrom } from "../../values/dir.ts";
import { type ContentHash, FileValue } from "../../values/file.ts";
import { layOut } from "../executors/layout.ts";
import { BLOB, CONTENT_HASH, SIZE } from "../records/model.ts";
import { resultBlobs, type TaskResult } from "../store/result.ts";
import type { TaskKey, TaskRequest } from "../task.ts";

const ENTRY = z.object({
  key: z.string(),
  outputs: z.array(
    z.union([
      z.null(),
      z.strictObject({ file: BLOB }),
      z.strictObject({ dir: z.array(z.tuple([z.string(), CONTENT_HASH, SIZE])) }),
    ]),
  ),
  stdout: BLOB.optional(),
  stderr: BLOB.optional(),
});

export const entryText = (key: TaskKey, result: TaskResult): string => JSON.stringify({ key, ...result });

/** The objects that an entry names. Undefined if it is damaged. */
export function objectsInEntry(text: string): Set<ContentHash> | undefined {
  try {
    return new Set(Array.from(resultBlobs(ENTRY.parse(JSON.parse(text))), ([hash]) => hash));
  } catch {
    return undefined;
  }
}

/** Undefined unless it is a result of this very task, with paths that stay inside their dir. */
export function parseEntry(text: string, key: TaskKey, request: TaskRequest): TaskResult | undefined {
  try {
    const { key: itsKey, outputs, ...logs } = ENTRY.parse(JSON.parse(text));
    const named = layOut(request.script).outputs;
    const kinds = outputs.map((output) => (output === null ? "none" : "file" in output ? "file" : "dir"));
    const wanted = request.outputs.map((kind, at) => (kind === "file" && !named.has(at) ? "none" : kind));
    if (itsKey !== key || kinds.join() !== wanted.join()) return undefined;
    for (const output of outputs) {
      // Building the dir throws if a path is not a proper one, such as `../x`.
      if (output && "dir" in output) dirFrom(output.dir.map(([path, hash, size]) => [path, new FileValue(hash, size)]));
    }
    return { outputs, ...logs };
  } catch {
    return undefined;
  }
}
