import { statSync } from "node:fs";
import { shellQuote } from "../../../util/shell.ts";
import { shortId } from "../../../util/short-id.ts";
import { plural, someOf } from "../../../util/words.ts";
import type { ContentHash } from "../../../values/file.ts";
import { displayPath } from "../../files/location.ts";
import { findStore } from "../../store/locate.ts";
import type { Store } from "../../store/store.ts";

const NAMED_IN_WARNING = 3;

export type Backup = readonly [path: string, hash: ContentHash];

/** Copies a file that is about to be replaced into the store. The rest of the run may need its bytes, and so may the user. */
export async function backUp(store: Store, real: string, stop: AbortSignal | undefined): Promise<ContentHash> {
  const [hash] = await store.objects.copyIn(real, statSync(real).size, stop);
  store.backups.add(hash);
  return hash;
}

/** Makes the backups durable, and gives the warning that says how to get them back. */
export async function commitBackups(store: Store, first: Backup, all: readonly Backup[], cwd: string): Promise<string> {
  const storeFlag = store.root === findStore(cwd) ? "" : ` --store ${shellQuote(displayPath(store.root, cwd))}`;
  const cat = (hash: ContentHash): string => `\`millrace cat ${shortId(hash)}${storeFlag}\``;
  const lines = all.map(([path, hash]) => `${displayPath(path, cwd)} was ${shortId(hash)}`);
  let listing = "";
  if (lines.length > NAMED_IN_WARNING) {
    const [hash] = await store.objects.write(Buffer.from(`${lines.join("\n")}\n`));
    store.backups.add(hash);
    listing = `; ${cat(hash)} lists them all`;
  }
  await store.commits.flush();
  return (
    `replacing ${plural(lines.length, "file")} of yours (${someOf(lines, NAMED_IN_WARNING)}${listing}). ` +
    `${cat(first[1])} prints the old ${displayPath(first[0], cwd)}, until gc drops it for --older-than or --max-size`
  );
}
