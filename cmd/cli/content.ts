/** Where `cat` and `export` find bytes. They run nothing, so those come from the store or from the user's own file. */
import { existsSync, statSync } from "node:fs";
import { joinLocation } from "../../exec/files/location.ts";
import type { Store } from "../../exec/store/store.ts";
import type { FileValue } from "../../values/file.ts";
import { CommandError } from "./errors.ts";

export function placesOf(store: Store, { hash, origin, pathInOrigin }: FileValue): string[] {
  const places = [
    store.objects.path(hash),
    ...(origin?.kind === "local" ? [joinLocation(origin.path, pathInOrigin)] : []),
  ];
  return places.filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
}

export function unavailable(store: Store, { hash, origin }: FileValue): CommandError {
  if (existsSync(store.objects.path(hash)))
    return new CommandError(
      `the content ${hash} is damaged in the store; millrace verify sets it aside, and the next run makes it again`,
    );
  if (origin?.kind === "local")
    return new CommandError(
      `the content ${hash} was read from ${origin.path}, which has changed, and the store has no copy`,
    );
  return new CommandError(
    `the content ${hash} is not in the store. A result is made again by millrace resume, and any other output by run --force NAME`,
  );
}
