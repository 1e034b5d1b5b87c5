import { entriesBelow } from "../files/entries-below.ts";
import type { Store } from "../store/store.ts";

export interface FolderAmount {
  readonly folders: number;
  readonly bytes: number;
}

/** Removes the folders of failed attempts, or only those older than so many milliseconds, and counts what goes and what stays. */
export async function clearKeptFolders(
  { kept }: Store,
  olderThan: number | undefined,
  dryRun: boolean,
): Promise<Record<"freed" | "kept", FolderAmount>> {
  const amounts = { freed: { folders: 0, bytes: 0 }, kept: { folders: 0, bytes: 0 } };
  for (const { key, path, keptAt } of kept.list()) {
    let bytes = 0;
    for await (const [, stat] of entriesBelow(path)) if (stat.isFile()) bytes += stat.size;
    const isDue = olderThan === undefined || keptAt <= Date.now() - olderThan;
    if (isDue && !dryRun) await kept.remove(key);
    const amount = amounts[isDue && (dryRun || !kept.get(key)) ? "freed" : "kept"];
    amount.folders++;
    amount.bytes += bytes;
  }
  return amounts;
}
