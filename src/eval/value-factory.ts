import type { ValueFactory } from "../../values/convert.ts";
import { buildMap } from "./collections.ts";
import type { Pending } from "./pending.ts";
import type { Lazy, Site } from "./site.ts";

export const loadContent = (kind: "file" | "dir", location: string, site: Site): Lazy =>
  site.effect<Lazy>(() => site.world.load(kind, location));

/** Lets conversion make files and dirs, which are pending like those of `file` and `dir`. */
export const valueFactoryAt = (site: Site): ValueFactory<Pending<Lazy>> => ({
  content: (kind, location) => loadContent(kind, location, site),
  map: (keyType, entries) =>
    buildMap(
      entries.map(([key]) => key),
      entries.map(([, value]) => value),
      keyType,
      site,
    ),
  warn: (subject, message) => site.warnOnce(subject, message),
});
