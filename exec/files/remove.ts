import { chmodSync, lstatSync, readdirSync, rmdirSync, unlinkSync } from "node:fs";
import { errorCode } from "./errors.ts";
import { shouldYield, yieldToEventLoop } from "./pace.ts";

/** Removes a path and all below it, read-only folders too, without following links. A missing path is no error. */
export async function removeTree(path: string): Promise<void> {
  for (const _ of removal(path)) if (shouldYield()) await yieldToEventLoop();
}

export function removeTreeSync(path: string): void {
  for (const _ of removal(path));
}

const SLASH = Buffer.from("/");

/** Yields after each entry, so that the caller can pause. Paths are bytes, since a script may leave names that are not UTF-8. */
function* removal(root: string): Generator<void> {
  const stat = lstatSync(root, { throwIfNoEntry: false });
  if (!stat?.isDirectory()) return unlessGone(() => unlinkSync(root));
  const folders = [Buffer.from(root)];
  for (const folder of folders) {
    const entries = unlocked(folder, () => readdirSync(folder, { withFileTypes: true, encoding: "buffer" }));
    if (!entries) continue;
    for (const entry of entries) {
      const path = Buffer.concat([folder, SLASH, entry.name]);
      if (entry.isDirectory()) {
        // A folder may be readable and yet not searchable, which would bar the way to what is below it.
        unlocked(folder, () => lstatSync(path));
        folders.push(path);
      } else unlocked(folder, () => unlinkSync(path));
      yield;
    }
  }
  for (const folder of folders.slice(1).reverse()) {
    const parent = folder.subarray(0, folder.lastIndexOf(SLASH));
    unlocked(parent, () => rmdirSync(folder));
    yield;
  }
  // The folder above the root is not ours to unlock.
  unlessGone(() => rmdirSync(root));
}

/** Tries again with the folder's permissions restored, if those were in the way. */
function unlocked<T>(folder: Buffer, action: () => T): T | undefined {
  try {
    return unlessGone(action);
  } catch (error) {
    if (errorCode(error) !== "EACCES") throw error;
    chmodSync(folder, 0o700);
    return unlessGone(action);
  }
}

function unlessGone<T>(action: () => T): T | undefined {
  try {
    return action();
  } catch (error) {
    if (errorCode(error) === "ENOENT") return undefined;
    throw error;
  }
}
