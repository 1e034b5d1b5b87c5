import type { Correction } from "../corrections.ts";
import type { Place, Script } from "../task.ts";

/** The faults of earlier releases that this script could have met. */
export function scriptCorrections({ fragments }: Script<unknown>, place: Place): Correction[] {
  return place.kind === "host" && fragments.some((fragment) => /\bgit\b/.test(fragment))
    ? ["enclosing-repository"]
    : [];
}
