/** Finds out what a path in the user's folders holds, reading the file only if it has changed since it was last seen. */
import { lstatSync, type Stats, statSync } from "node:fs";
import type { ContentHash } from "../../../values/file.ts";
import { errorCode } from "../../files/errors.ts";
import { fileId } from "../../files/file-id.ts";
import { isSettled, stampOf } from "../../store/known-files.ts";
import type { Store } from "../../store/store.ts";
import type { WrittenFile } from "../../store/written-files.ts";

export interface PresentFile {
  readonly stat: Stats;
  /** Undefined if the file cannot be read, or did not need to be. */
  readonly hash: ContentHash | undefined;
  /** Millrace wrote these bytes here. */
  readonly isOurs: boolean;
  /** Millrace made this hard link to an object. The object may be gone, and the bytes may have been edited. */
  readonly isLink: boolean;
}

export const isSymbolicLink = (path: string): boolean => lstatSync(path).isSymbolicLink();

/** Without the device, whose number differs between the machines that mount a folder. */
export const inodeOf = (path: string, stat: Stats): string => fileId(path, { dev: 0, ino: stat.ino });

/** `size` is that of the content which the caller hopes to find. */
export async function examine(
  store: Store,
  real: string,
  stat: Stats,
  size: number | undefined,
  stop: AbortSignal | undefined,
): Promise<PresentFile> {
  const written = store.written.at(real);
  const isLink = written?.linkInode === inodeOf(real, stat);
  // A file of another size that Millrace never wrote is neither right nor ours, whatever its hash.
  const needsHash = written !== undefined || stat.size === size;
  const hash = needsHash ? await hashOf(store, real, stat, written, stop).catch(ifUnreadable) : undefined;
  return { stat, hash, isOurs: hash !== undefined && hash === written?.hash, isLink };
}

function ifUnreadable(error: unknown): undefined {
  if (errorCode(error) === undefined) throw error;
}

async function hashOf(
  store: Store,
  real: string,
  stat: Stats,
  written: WrittenFile | undefined,
  stop: AbortSignal | undefined,
): Promise<ContentHash> {
  const stamp = stampOf(stat);
  if (written?.stamp === stamp) return written.hash;
  // Every new link to an object changes its stamp, so the store keeps track of it under the object's own name.
  if (written && isObject(store, written.hash, real, stat)) {
    store.linked.doubt(written.hash);
    if ((await store.objects.check([written.hash, stat.size], stop)) === "intact") return written.hash;
  }
  const known = store.known.hashOf(real, stamp);
  if (known) return known;

  const readAt = Date.now();
  const [hash] = await store.hasher.pass({ from: real, label: { verb: "checking", subject: real } }, stat.size, stop);
  if (stampOf(statSync(real)) !== stamp) return hash;
  if (hash !== written?.hash) store.known.saveFile(real, stat, hash, readAt);
  else if (isSettled(stat, readAt)) store.written.save({ ...written, stamp });
  return hash;
}

/** Whether a file is the store's own object, under another name. */
export function isObject(store: Store, hash: ContentHash, real: string, stat: Stats): boolean {
  const path = store.objects.path(hash);
  const object = stat.nlink > 1 ? statSync(path, { throwIfNoEntry: false }) : undefined;
  return object !== undefined && fileId(path, object) === fileId(real, stat);
}
