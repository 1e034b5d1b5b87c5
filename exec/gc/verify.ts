import { lstatSync, mkdirSync, renameSync } from "node:fs";
import pLimit from "p-limit";
import type { ContentHash } from "../../values/file.ts";
import { StoreError } from "../failure.ts";
import { errorCode } from "../files/errors.ts";
import type { Store } from "../store/store.ts";
import { inventory, isUnchanged, type Obstacle, problemOf, type StoredObject } from "./inventory.ts";

export interface Damaged {
  readonly hash: ContentHash;
  readonly problem: string;
  readonly movedTo: string;
}

export interface Verified {
  readonly objects: number;
  readonly bytes: number;
  readonly damaged: readonly Damaged[];
  /** Nothing is known of these, so they stay where they are. */
  readonly unreadable: readonly Obstacle[];
}

const READS_AT_ONCE = 8;

/** Reads the whole object. Throws if it cannot. */
export const hasItsHash = async ({ hasher }: Store, { hash, path, size }: StoredObject): Promise<boolean> =>
  (await hasher.pass({ from: path }, size))[0] === hash;

/** Hashes every object, and sets the damaged ones aside, so that they are made again when needed. */
export async function verify(store: Store): Promise<Verified> {
  const { objects, obstacles } = inventory(store);
  const unreadable = [...obstacles];
  const wrong = await pLimit(READS_AT_ONCE).map(objects, async (object) => {
    try {
      return (await hasItsHash(store, object)) ? [] : [object];
    } catch (error) {
      const { hash, path } = object;
      if (errorCode(error) !== "ENOENT") unreadable.push({ path, hash, problem: problemOf(error) });
      return [];
    }
  });
  // A run may have put a good copy in place of one that was read.
  const damaged = wrong.flat().flatMap((object) => (isUnchanged(object) ? [setAside(store, object)] : []));
  store.maintenance.checkIntegrity();
  return { objects: objects.length, bytes: objects.reduce((sum, { size }) => sum + size, 0), damaged, unreadable };
}

function setAside(store: Store, { hash, path }: StoredObject): Damaged {
  const folder = `${store.root}/damaged`;
  if (lstatSync(folder, { throwIfNoEntry: false })?.isDirectory() === false)
    throw new StoreError(`the object ${hash} is damaged, and cannot be set aside, since ${folder} is not a folder`);
  mkdirSync(folder, { recursive: true });
  // With this mtime, `gc` knows the file for ours even when the index no longer names it.
  store.objects.breakSeal(hash);
  renameSync(path, `${folder}/${hash}`);
  return { hash, problem: "its bytes do not have its hash", movedTo: `${folder}/${hash}` };
}
