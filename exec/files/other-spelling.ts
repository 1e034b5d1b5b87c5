import { existsSync } from "node:fs";
import { join, sep } from "node:path";

/** An existing path that differs from this absolute one only in how accents are encoded, as names from a Mac often do. */
export function otherSpellingOf(path: string): string | undefined {
  let found: string = sep;
  for (const name of path.split(sep)) {
    const spellings = [name, name.normalize("NFC"), name.normalize("NFD")];
    const existing = spellings.map((each) => join(found, each)).find(existsSync);
    if (existing === undefined) return undefined;
    found = existing;
  }
  return found === path ? undefined : found;
}
