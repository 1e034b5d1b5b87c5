import { existsSync, lstatSync, readdirSync } from "node:fs";
import { removeTree, removeTreeSync } from "../files/remove.ts";
import { History } from "../history/history.ts";
import type { Store } from "../store/store.ts";
import { inventory, type StoredObject } from "./inventory.ts";
import { appraise, ROLES, type Role, type Worth } from "./worth.ts";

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
  readonly runsForgotten: number;
}

/** File systems' clocks are coarser than ours, and a server's may differ. */
const CLOCK_SLACK_MS = 2000;
const JOB_LIFETIME_MS = 30 * 86_400_000;

const amountOf = (objects: readonly StoredObject[]): Amount => ({
  objects: objects.length,
  bytes: objects.reduce((sum, { size }) => sum + size, 0),
});

/**
 * Removes objects and never a result, so every task stays cached. It leaves alone what live runs are known to use;
 * a run that loses an object all the same makes it again.
 */
export async function collect(store: Store, options: CollectOptions): Promise<Collected> {
  const { maxSize, olderThan, keepRuns, dryRun } = options;
  const history = new History(store);
  // Objects are listed before runs are, so whoever stored one of them is among the runs.
  const stored = inventory(store.objects.folder);
  const runs = history.summaries();
  const forgotten = new Set(runs.filter(({ state }) => state !== "running").slice(keepRuns ?? runs.length));
  const worths = appraise(
    history,
    runs.filter((run) => !forgotten.has(run)),
  );
  const liveSince = Math.min(
    ...runs.filter(({ state }) => state === "running").map(({ startedAt }) => startedAt - CLOCK_SLACK_MS),
  );

  const objects = stored.map((object): StoredObject & Worth => {
    const worth = worths.get(object.hash) ?? { role: "unused", usedAt: object.storedAt };
    return { ...object, ...worth, role: object.storedAt >= liveSince ? "live" : worth.role };
  });
  const rank = (role: Role): number => ROLES.indexOf(role);
  const hasNoRule = maxSize === undefined && olderThan === undefined && keepRuns === undefined;
  const isDue = ({ role, usedAt }: Worth): boolean =>
    (hasNoRule && rank(role) <= rank("intermediate")) ||
    (keepRuns !== undefined && role === "unused") ||
    usedAt <= Date.now() - (olderThan ?? Infinity);
  const candidates = objects
    .filter(({ role }) => rank(role) < rank("latest"))
    .sort((a, b) => rank(a.role) - rank(b.role) || a.usedAt - b.usedAt || b.size - a.size);
  const going = new Set(candidates.filter(isDue));
  let size = amountOf(objects).bytes - amountOf([...going]).bytes;
  for (const object of candidates) {
    if (size <= (maxSize ?? Infinity)) break;
    if (!going.has(object)) size -= object.size;
    going.add(object);
  }

  if (!dryRun) {
    for (const object of going) {
      // It was stored again since it was listed, so somebody wants it.
      if (lstatSync(object.path, { throwIfNoEntry: false })?.ctimeMs === object.storedAt) removeTreeSync(object.path);
      else going.delete(object);
    }
    await tidy(
      store,
      [...forgotten].map(({ id }) => id),
      liveSince === Infinity,
    );
  }
  const byRole = ROLES.map((role) => [role, amountOf([...going].filter((object) => object.role === role))] as const);
  return {
    freed: amountOf([...going]),
    freedByRole: Object.fromEntries(byRole.filter(([, amount]) => amount.objects > 0)),
    kept: amountOf(objects.filter((object) => !going.has(object))),
    runsForgotten: forgotten.size,
  };
}

async function tidy({ root, index, owners }: Store, forgotten: readonly string[], isAlone: boolean): Promise<void> {
  await owners.sweep();
  await removeTree(`${root}/damaged`);
  for (const job of existsSync(`${root}/jobs`) ? readdirSync(`${root}/jobs`) : []) {
    const path = `${root}/jobs/${job}`;
    if (isAlone && (lstatSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0) < Date.now() - JOB_LIFETIME_MS)
      await removeTree(path);
  }
  const vanished = index
    .rows<[string]>("SELECT path FROM local_files")
    .flatMap(([path]) => (existsSync(path) ? [] : path));
  index.transaction(() => {
    index.run("DELETE FROM run_parts WHERE run IN (SELECT value FROM json_each(?))", JSON.stringify(forgotten));
    index.run("DELETE FROM runs WHERE id IN (SELECT value FROM json_each(?))", JSON.stringify(forgotten));
    index.run("DELETE FROM local_files WHERE path IN (SELECT value FROM json_each(?))", JSON.stringify(vanished));
  });
  // This locks the index for as long as it takes, so it is not done under a live run.
  if (isAlone && forgotten.length > 0) index.exec("VACUUM");
}
