/** Gives a task its own copies of inputs, so that nothing that it does to them can reach the store. */
import { mkdirSync, statSync, utimesSync } from "node:fs";
import { Dir } from "../../../values/dir.ts";
import type { FileValue } from "../../../values/file.ts";
import { LARGE_BYTES } from "../../files/hasher.ts";
import { joinLocation } from "../../files/location.ts";
import { shouldYield, yieldToEventLoop } from "../../files/pace.ts";
import { settleAll } from "../settle-all.ts";
import type { Input } from "./plan.ts";

/** An input's bytes were deleted or damaged between `Materializer.ensure` and the staging. */
export class InputGone extends Error {
  constructor(readonly file: FileValue) {
    super(`the content ${file.hash} is not in the store`);
  }
}

/** Any input may be a program. */
export const COPY_MODE = 0o755;

export type CopyFile = (file: FileValue, to: string) => Promise<void>;

/** All the copies get one mtime, so that no index is older than its data: `mtimeMs`, or else that of the first. */
export async function copyInputs(
  inputs: readonly Input[],
  folder: string,
  copyFile: CopyFile,
  mtimeMs?: number,
): Promise<void> {
  const made = new Set<string>();
  const makeFolder = (path: string): void => {
    if (!made.has(path)) mkdirSync(path, { recursive: true });
    made.add(path);
  };
  const isAlone = mtimeMs === undefined && inputs.length === 1 && !(inputs[0]?.input instanceof Dir);
  let mtime = mtimeMs === undefined ? undefined : new Date(mtimeMs);
  const copy = async (file: FileValue, to: string): Promise<void> => {
    makeFolder(to.slice(0, to.lastIndexOf("/")));
    await copyFile(file, to);
    if (isAlone) return;
    // The file system's clock may be behind ours, and what the script writes must not be older than its inputs.
    mtime ??= new Date(Math.floor(statSync(to).mtimeMs));
    utimesSync(to, mtime, mtime);
  };
  // Large files are copied last and together, since each is copied in a worker thread.
  const large: [FileValue, string][] = [];
  for (const { path, input } of inputs) {
    if (input instanceof Dir) makeFolder(`${folder}/${path}`);
    for (const [inner, file] of input instanceof Dir ? input.entries() : [[undefined, input] as const]) {
      const to = joinLocation(`${folder}/${path}`, inner);
      if (file.size >= LARGE_BYTES) large.push([file, to]);
      else await copy(file, to);
      if (shouldYield()) await yieldToEventLoop();
    }
  }
  await settleAll(large.map(([file, to]) => copy(file, to)));
}
