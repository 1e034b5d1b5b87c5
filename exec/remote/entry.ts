import { z } from "zod";
import { present } from "../../util/present.ts";
import { dirFrom } from "../../values/dir.ts";
import { type ContentHash, FileValue } from "../../values/file.ts";
import { layOut } from "../executors/layout.ts";
import { BLOB, CONTENT_HASH, SIZE, USAGE } from "../records/model.ts";
import { resultBlobs, type StoredOutput, type TaskResult } from "../store/result.ts";
import { contentKindOf, isOptional, type OutputKind, type TaskKey, type TaskRequest } from "../task.ts";

const OMISSION = z.object({
  output: SIZE,
  kind: z.enum(["odd-entries", "empty-folders", "modes"]),
  count: SIZE,
  examples: z.array(z.object({ path: z.string(), reason: z.string().optional() })),
});

const ENTRY = z.object({
  key: z.string(),
  outputs: z.array(
    z.union([
      z.null(),
      z.strictObject({ file: BLOB }),
      z.strictObject({ dir: z.array(z.tuple([z.string(), CONTENT_HASH, SIZE])) }),
    ]),
  ),
  // An entry is still good if a later release notes other kinds of omission.
  omissions: z.array(OMISSION).optional().catch(undefined),
  stdout: BLOB.optional(),
  stderr: BLOB.optional(),
  usage: USAGE.optional().catch(undefined),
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

/** Whether a task can give this for an output of that kind, which its script names or not. */
function canBe(output: StoredOutput, kind: OutputKind, isNamed: boolean): boolean {
  if (output === null) return isOptional(kind) || (kind === "file" && !isNamed);
  return contentKindOf(kind) in output && (isNamed || kind === "dir");
}

/** Undefined unless it is a result of this very task, with paths that stay inside their dir. */
export function parseEntry(text: string, key: TaskKey, request: TaskRequest): TaskResult | undefined {
  try {
    const { key: itsKey, outputs, ...rest } = ENTRY.parse(JSON.parse(text));
    const named = layOut(request.script).outputs;
    if (itsKey !== key || outputs.length !== request.outputs.length) return undefined;
    if (!request.outputs.every((kind, at) => canBe(present(outputs[at]), kind, named.has(at)))) return undefined;
    for (const output of outputs) {
      // Building the dir throws if a path is not a proper one, such as `../x`.
      if (output && "dir" in output) dirFrom(output.dir.map(([path, hash, size]) => [path, new FileValue(hash, size)]));
    }
    return { outputs, ...rest };
  } catch {
    return undefined;
  }
}
