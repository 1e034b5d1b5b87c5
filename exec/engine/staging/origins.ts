/** Tells the user's own files, which a task can use where they lie, from those that must be in the store. */
import { type Content, Dir, dirFrom } from "../../../values/dir.ts";
import type { FileValue } from "../../../values/file.ts";

export interface ByOrigin {
  readonly local: readonly Content[];
  readonly stored: readonly Content[];
}

const isLocal = ({ origin }: FileValue): boolean => origin?.kind === "local";

const splitDirs = new WeakMap<Dir, ByOrigin>();

/** A dir with files of both kinds gives two dirs, and the same two each time, so that each is checked only once. */
export function byOrigin(content: Content): ByOrigin {
  const whole = (local: boolean): ByOrigin =>
    local ? { local: [content], stored: [] } : { local: [], stored: [content] };
  if (!(content instanceof Dir)) return whole(isLocal(content));
  let split = splitDirs.get(content);
  if (!split) {
    const local = content.entries().filter(([, file]) => isLocal(file));
    const stored = content.entries().filter(([, file]) => !isLocal(file));
    const isMixed = local.length > 0 && stored.length > 0;
    split = isMixed ? { local: [dirFrom(local)], stored: [dirFrom(stored)] } : whole(local.length > 0);
    splitDirs.set(content, split);
  }
  return split;
}

export const hasLocalFiles = (content: Content): boolean => byOrigin(content).local.length > 0;
