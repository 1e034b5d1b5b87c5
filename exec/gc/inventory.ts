/** Which files are a store's own. Release 0.1 could make a store in a folder that held the user's, so a name is no proof. */
import { lstatSync, type Stats } from "node:fs";
import type { ContentHash } from "../../values/file.ts";
import { errorCode, systemReason } from "../files/errors.ts";
import { entriesOf } from "../store/entries.ts";
import { hasSeal } from "../store/objects.ts";
import type { Store } from "../store/store.ts";

export interface StoredObject {
  readonly hash: ContentHash;
  readonly path: string;
  readonly size: number;
  /** When it was last stored. */
  readonly storedAt: number;
}

/** A file or folder that could not be read or removed. */
export interface Obstacle {
  readonly path: string;
  /** Set if it has an object's name. */
  readonly hash?: ContentHash;
  readonly problem: string;
}

export interface Inventory {
  readonly objects: readonly StoredObject[];
  readonly obstacles: readonly Obstacle[];
}

const SHARD = /^[0-9a-f]{2}$/;
const isHash = (name: string): name is ContentHash => /^[0-9a-f]{64}$/.test(name);

/** Describes an error from the operating system, such as "permission denied". Any other error is thrown again. */
export function problemOf(error: unknown): string {
  if (errorCode(error) === undefined) throw error;
  return systemReason(error);
}

/** Whether the file is still the one that was listed. If it was stored again since, somebody wants it. */
export const isUnchanged = ({ path, storedAt }: StoredObject): boolean =>
  lstatSync(path, { throwIfNoEntry: false })?.ctimeMs === storedAt;

/** Every object of a store. What goes away meanwhile is left out. */
export function inventory(store: Store): Inventory {
  const { folder } = store.objects;
  const listing = new Listing();
  for (const shard of listing.namesIn(folder)) if (SHARD.test(shard)) listing.addFiles(`${folder}/${shard}`, shard);
  return listing.ours(store);
}

/** What `verify` has set aside. */
export function damagedObjects(store: Store): Inventory {
  const listing = new Listing();
  listing.addFiles(`${store.root}/damaged`, "");
  return listing.ours(store);
}

class Listing {
  readonly #files: { readonly hash: ContentHash; readonly path: string; readonly stat: Stats }[] = [];
  readonly #obstacles: Obstacle[] = [];

  namesIn(path: string): string[] {
    try {
      if (lstatSync(path, { throwIfNoEntry: false })?.isSymbolicLink())
        this.#obstacles.push({ path, problem: "a link, which is not followed" });
      return entriesOf(path).map(({ name }) => name);
    } catch (error) {
      this.#obstacles.push({ path, problem: problemOf(error) });
      return [];
    }
  }

  addFiles(folder: string, hashPrefix: string): void {
    for (const hash of this.namesIn(folder)) {
      if (!isHash(hash) || !hash.startsWith(hashPrefix)) continue;
      const path = `${folder}/${hash}`;
      try {
        const stat = lstatSync(path, { throwIfNoEntry: false });
        if (stat?.isFile()) this.#files.push({ hash, path, stat });
        else if (stat) this.#obstacles.push({ path, hash, problem: "not a regular file" });
      } catch (error) {
        this.#obstacles.push({ path, hash, problem: problemOf(error) });
      }
    }
  }

  /**
   * A file is ours if it has the mtime that seals an object. Writing to it or copying the store loses that,
   * and then it is ours only if the index names it.
   */
  ours({ search }: Store): Inventory {
    const unsealed = this.#files.filter(({ stat }) => !hasSeal(stat));
    const named = search.mentioned(new Set(unsealed.map(({ hash }) => hash)));
    const objects = this.#files
      .filter(({ hash, stat }) => hasSeal(stat) || named.has(hash))
      .map(({ hash, path, stat }) => ({ hash, path, size: stat.size, storedAt: stat.ctimeMs }));
    return { objects, obstacles: this.#obstacles };
  }
}
