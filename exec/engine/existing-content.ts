/**
 * Gets a file's bytes from where they already are: the store, the user's own file, or the program's text.
 * Unlike `Materializer`, this downloads nothing and runs no task, so it works on a store that is only read.
 */
import { existsSync, rmSync, statSync, writeFileSync } from "node:fs";
import type { FileValue } from "../../values/file.ts";
import type { ActivityLabel } from "../activity.ts";
import { hashBytes } from "../files/hash.ts";
import { joinLocation } from "../files/location.ts";
import type { Store } from "../store/store.ts";

/** Why a file's bytes are nowhere to be had. */
export type Absence =
  | { readonly kind: "damaged" }
  /** The store has no copy, and the user's file or folder at `path` is no longer as it was read. */
  | { readonly kind: "changed"; readonly path: string }
  | { readonly kind: "not-stored" };

/** The user's own file that this one was read from, if there is one. It may have changed since. */
export const originalPath = ({ origin, pathInOrigin }: FileValue): string | undefined =>
  origin?.kind === "local" ? joinLocation(origin.path, pathInOrigin) : undefined;

const isFile = (path: string | undefined): path is string =>
  path !== undefined && statSync(path, { throwIfNoEntry: false })?.isFile() === true;

/** A path whose bytes have just been seen to be this file's. */
export async function findIntact(store: Store, file: FileValue): Promise<string | undefined> {
  for (const from of [store.objects.path(file.hash), originalPath(file)].filter(isFile)) {
    const [hash] = await store.hasher.pass({ from }, file.size);
    if (hash === file.hash) return from;
  }
  return undefined;
}

/** Copies a file's bytes to a new path, checking them on the way. False, with no file left, if they are nowhere. */
export async function copyExisting(
  store: Store,
  file: FileValue,
  to: string,
  mode: number,
  stop?: AbortSignal,
  label?: ActivityLabel,
): Promise<boolean> {
  const { hash, size, origin } = file;
  // A run's record leaves out the text of such an origin, so the text is checked like any other source.
  if (origin?.kind === "text" && hashBytes(Buffer.from(origin.text)) === hash) {
    writeFileSync(to, origin.text, { mode });
    return true;
  }
  const { objects, hasher } = store;
  if (isFile(objects.path(hash)) && (await objects.copyOut([hash, size], to, mode, stop, label)) === "intact")
    return true;
  const from = originalPath(file);
  if (!isFile(from)) return false;
  const [found] = await hasher.pass({ from, copy: { to, mode }, label }, size, stop);
  if (found !== hash) rmSync(to);
  return found === hash;
}

/** For a file that `findIntact` or `copyExisting` did not find. */
export function absenceOf(store: Store, { hash, origin }: FileValue): Absence {
  if (existsSync(store.objects.path(hash))) return { kind: "damaged" };
  return origin?.kind === "local" ? { kind: "changed", path: origin.path } : { kind: "not-stored" };
}
