import { unlinkSync } from "node:fs";
import { errorCode } from "../files/errors.ts";
import { History } from "../history/history.ts";
import type { Store } from "../store/store.ts";
import { clearDamaged, clearOldJobs } from "./debris.ts";
import { inventory, isUnchanged, type Obstacle, problemOf, type StoredObject } from "./inventory.ts";
import { clearKeptFolders, type FolderAmount } from "./kept-folders.ts";
import { pruneIndex } from "./prune-index.ts";
import { Retention, ROLES, type Role, rankOf, type Use } from "./retention.ts";

export interface CollectOptions {
  /** Bytes of objects. */
  readonly maxSize: number | undefined;
  /** Milliseconds. */
  readonly olderThan: number | undefined;
  readonly keepRuns: number | undefined;
  readonly dryRun: boolean;
}

export interface Amount {
  readonly objects: number;
  readonly bytes: number;
}

export interface Collected {
  readonly freed: Amount;
  readonly freedByRole: Partial<Record<Role, Amount>>;
  readonly kept: Amount;
  /** The kept folders of failed attempts that went. Their bytes also count in `freed`, as those of the rest do in `kept`. */
  readonly failedAttempts: FolderAmount;
  readonly runsForgotten: number;
  /** What could not be listed or deleted. */
  readonly skipped: readonly Obstacle[];
}

type UsedObject = StoredObject & Use;

/** File systems' clocks are coarser than ours, and a server's may differ. */
const CLOCK_SLACK_MS = 2000;
/** While objects are being deleted, live runs are read again this often, or less if reading them is slow. */
const REREAD_MS = 100;

const amountOf = (objects: readonly StoredObject[]): Amount => ({
  objects: objects.length,
  bytes: objects.reduce((sum, { size }) => sum + size, 0),
});

const withFolders = ({ objects, bytes }: Amount, folders: FolderAmount): Amount => ({
  objects,
  bytes: bytes + folders.bytes,
});

/**
 * Deletes stored files, but remembers which hashes each task produced, so every task stays cached. It leaves alone what
 * live runs are known to use. A run that needs a deleted file makes it again.
 */
export async function collect(store: Store, options: CollectOptions): Promise<Collected> {
  const { keepRuns, dryRun } = options;
  if (!dryRun) await clearDamaged(store);
  const isByAgeAlone = options.maxSize === undefined && keepRuns === undefined;
  const folders = await clearKeptFolders(store, isByAgeAlone ? options.olderThan : undefined, dryRun);
  const history = new History(store);
  // Objects are listed before runs are, so that the run which stored any listed object is itself listed.
  const stored = inventory(store);
  const runs = history.summaries();
  const live = runs.filter(({ state }) => state === "running");
  const ended = runs.filter(({ state }) => state !== "running");
  const forgotten = ended.slice(keepRuns ?? ended.length);
  const retention = new Retention(history, ended.slice(0, keepRuns), forgotten);
  retention.readLiveRuns();

  const liveSince = Math.min(...live.map(({ startedAt }) => startedAt - CLOCK_SLACK_MS));
  const objects = stored.objects.map((object): UsedObject => {
    const use = retention.objects.get(object.hash) ?? { role: "unused", usedAt: object.storedAt };
    return { ...object, ...use, role: object.storedAt >= liveSince ? "live" : use.role };
  });
  const chosen = choose(objects, options);
  const { freed, obstacles } = dryRun ? { freed: chosen, obstacles: [] } : remove(chosen, retention);

  if (!dryRun) {
    const isAlone = (): boolean => history.summaries().every(({ state }) => state !== "running");
    await store.owners.sweep();
    store.partial.sweep();
    if (isAlone()) await clearOldJobs(store);
    const locations = keepRuns !== undefined && isAlone();
    pruneIndex(store, retention, { runs: forgotten.map(({ id }) => id), locations });
    if (isAlone()) store.maintenance.shrink();
  }
  const byRole = ROLES.map((role) => [role, amountOf([...freed].filter((object) => object.role === role))] as const);
  return {
    freed: withFolders(amountOf([...freed]), folders.freed),
    freedByRole: Object.fromEntries(byRole.filter(([, amount]) => amount.objects > 0)),
    kept: withFolders(amountOf(objects.filter((object) => !freed.has(object))), folders.kept),
    failedAttempts: folders.freed,
    runsForgotten: forgotten.length,
    skipped: [...stored.obstacles, ...obstacles],
  };
}

/** The objects to delete: all that a rule names, and then the least precious others until the rest fit in `maxSize`. */
function choose(objects: readonly UsedObject[], { maxSize, olderThan, keepRuns }: CollectOptions): Set<UsedObject> {
  const hasNoRule = maxSize === undefined && olderThan === undefined && keepRuns === undefined;
  const isDue = ({ role, usedAt }: Use): boolean =>
    (hasNoRule && rankOf(role) <= rankOf("intermediate")) ||
    (keepRuns !== undefined && role === "unused") ||
    usedAt <= Date.now() - (olderThan ?? Infinity);
  const candidates = objects
    .filter(({ role }) => rankOf(role) < rankOf("latest"))
    .sort((a, b) => rankOf(a.role) - rankOf(b.role) || a.usedAt - b.usedAt || b.size - a.size);
  const chosen = new Set(candidates.filter(isDue));
  let size = amountOf(objects).bytes - amountOf([...chosen]).bytes;
  for (const object of candidates) {
    if (size <= (maxSize ?? Infinity)) break;
    if (!chosen.has(object)) size -= object.size;
    chosen.add(object);
  }
  return chosen;
}

/** Deleting can take minutes, in which a new run may come to use what was chosen, even as its result. */
function remove(chosen: Iterable<UsedObject>, retention: Retention): { freed: Set<UsedObject>; obstacles: Obstacle[] } {
  const freed = new Set<UsedObject>();
  const obstacles: Obstacle[] = [];
  let rereadAt = performance.now() + REREAD_MS;
  for (const object of chosen) {
    const now = performance.now();
    if (now >= rereadAt) {
      retention.readLiveRuns();
      // At most a sixth of the time goes to rereading.
      rereadAt = now + REREAD_MS + 5 * (performance.now() - now);
    }
    const { hash, path } = object;
    try {
      if (retention.objects.get(hash)?.role === "live" || !isUnchanged(object)) continue;
      unlinkSync(path);
      freed.add(object);
    } catch (error) {
      if (errorCode(error) !== "ENOENT") obstacles.push({ path, hash, problem: problemOf(error) });
    }
  }
  return { freed, obstacles };
}
