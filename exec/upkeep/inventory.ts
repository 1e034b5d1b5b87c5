import { lstatSync, readdirSync } from "node:fs";
import type { ContentHash } from "../../values/file.ts";

export interface StoredObject {
  readonly hash: ContentHash;
  readonly path: string;
  readonly size: number;
  /** When it was last stored. */
  readonly storedAt: number;
}

const isHash = (name: string): name is ContentHash => /^[0-9a-f]{64}$/.test(name);

/** Every object of a store. What goes away meanwhile is left out. */
export function inventory(folder: string): StoredObject[] {
  const shards = readdirSync(folder, { withFileTypes: true }).filter((shard) => shard.isDirectory());
  return shards.flatMap(({ name: shard }) =>
    readdirSync(`${folder}/${shard}`).flatMap((hash) => {
      const path = `${folder}/${shard}/${hash}`;
      const stat = isHash(hash) ? lstatSync(path, { throwIfNoEntry: false }) : undefined;
      return stat && isHash(hash) ? { hash, path, size: stat.size, storedAt: stat.ctimeMs } : [];
    }),
  );
}
