import { mkdirSync } from "node:fs";
import { abridged } from "../../util/words.ts";
import { type Content, Dir } from "../../values/dir.ts";
import type { FileValue } from "../../values/file.ts";
import { layOut } from "../executors/layout.ts";
import { InputError } from "../failure.ts";
import { errorCode } from "../files/errors.ts";
import { LARGE_BYTES } from "../files/hasher.ts";
import { joinLocation } from "../files/location.ts";
import { shouldYield, yieldToEventLoop } from "../files/pace.ts";
import type { Objects } from "../store/objects.ts";
import type { TaskRequest } from "../task.ts";
import { settleAll } from "./settle-all.ts";

/** An input's bytes were deleted or damaged between `Materializer.ensure` and the staging. */
export class InputGone extends Error {
  constructor(readonly file: FileValue) {
    super(`the content ${file.hash} is not in the store`);
  }
}

/** Gives a task its own copy of each input, so that nothing that it does can reach the store. */
export async function stage(
  { script, outputs }: Pick<TaskRequest, "script" | "outputs">,
  folder: string,
  objects: Objects,
  stop?: AbortSignal,
): Promise<void> {
  const layout = layOut(script);
  for (const [index, path] of layout.outputs) if (outputs[index] === "dir") mkdirSync(`${folder}/${path}`);

  const made = new Set<string>();
  const makeFolder = (path: string): void => {
    if (!made.has(path)) mkdirSync(path, { recursive: true });
    made.add(path);
  };
  const copy = async (file: FileValue, to: string): Promise<void> => {
    try {
      makeFolder(to.slice(0, to.lastIndexOf("/")));
      if ((await objects.copyOut([file.hash, file.size], to, 0o755, stop)) !== "intact") throw new InputGone(file);
    } catch (error) {
      if (errorCode(error) !== "ENAMETOOLONG") throw error;
      throw new InputError(`a path in an input is too long for the file system: ${abridged(to.slice(folder.length))}`);
    }
  };
  // Large files are copied last and together, since each is copied in a worker thread.
  const large: [FileValue, string][] = [];
  const stageInput = async (input: Content, path: string): Promise<void> => {
    if (input instanceof Dir) makeFolder(path);
    for (const [inner, file] of input instanceof Dir ? input.entries() : [[undefined, input] as const]) {
      const to = joinLocation(path, inner);
      if (file.size >= LARGE_BYTES) large.push([file, to]);
      else await copy(file, to);
      if (shouldYield()) await yieldToEventLoop();
    }
  };
  for (const { path, input } of layout.inputs) await stageInput(input, `${folder}/${path}`);
  await settleAll(large.map(([file, to]) => copy(file, to)));
}
