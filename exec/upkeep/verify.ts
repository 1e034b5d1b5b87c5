import { mkdirSync, renameSync } from "node:fs";
import pLimit from "p-limit";
import type { ContentHash } from "../../values/file.ts";
import { errorCode, systemReason } from "../files/errors.ts";
import { removeTreeSync } from "../files/remove.ts";
import { damagedIndex } from "../store/faults.ts";
import type { Store } from "../store/store.ts";
import { inventory, type StoredObject } from "./inventory.ts";

export interface Verified {
  readonly objects: number;
  readonly bytes: number;
  readonly damaged: readonly { readonly hash: ContentHash; readonly problem: string; readonly movedTo: string }[];
}

/** Hashes every object, and sets the damaged ones aside, so that they are made again when needed. */
export async function verify(store: Store): Promise<Verified> {
  const objects = inventory(store.objects.folder);
  const problemOf = async ({ hash, path, size }: StoredObject): Promise<string | undefined> => {
    try {
      return (await store.hasher.pass({ from: path }, size))[0] === hash ? undefined : "its bytes do not have its hash";
    } catch (error) {
      if (errorCode(error) === undefined) throw error;
      return errorCode(error) === "ENOENT" ? undefined : systemReason(error);
    }
  };
  const problems = await pLimit(8).map(objects, problemOf);
  const damaged = objects.flatMap(({ hash, path }, at) => {
    const [problem, movedTo] = [problems[at], `${store.root}/damaged/${hash}`];
    if (problem === undefined) return [];
    mkdirSync(`${store.root}/damaged`, { recursive: true });
    removeTreeSync(movedTo);
    renameSync(path, movedTo);
    return { hash, problem, movedTo };
  });
  const [verdict = "no answer"] = store.index.rows<[string]>("PRAGMA integrity_check(1)")[0] ?? [];
  if (verdict !== "ok") throw damagedIndex(store.root, verdict.replace(/\s+/g, " "));
  return { objects: objects.length, bytes: objects.reduce((sum, { size }) => sum + size, 0), damaged };
}
