import type { Absence } from "../../exec/engine/existing-content.ts";
import type { ContentHash } from "../../values/file.ts";

/** Why `cat` or `export` cannot give a file, and how to get it back. */
export function showAbsence(hash: ContentHash, absence: Absence): string {
  switch (absence.kind) {
    case "damaged":
      return `the content ${hash} is damaged in the store; millrace verify sets it aside, and the next run makes it again`;
    case "changed":
      return `the content ${hash} was read from ${absence.path}, which has changed, and the store has no copy`;
    case "not-stored":
      return `the content ${hash} is not in the store. A result is made again by millrace resume, and any other output by run --force NAME`;
  }
}
