import type { Correction } from "../corrections.ts";
import type { Hole, Place, Script } from "../task.ts";
import { BACKGROUND, GIT, leavesWriters, runsGit } from "./corrections/programs.ts";
import { wasMisquoted } from "./corrections/quoting.ts";
import { hasParts } from "./parts.ts";
import { textOf } from "./strings.ts";
import { isString, perTemplate, syntaxOf } from "./template.ts";

/** What a script does whatever its strings are. All the tasks of one exec share this answer. */
const withoutStrings = perTemplate((syntax, script) => {
  const holes = script.holes.map((hole): Hole<unknown> => (isString(hole) ? { kind: "text", text: "text" } : hole));
  return {
    leavesWriters: leavesWriters(syntax, holes),
    runsGit: runsGit(syntax, holes),
    hasReader: syntax.source.text.includes("<("),
  };
});

/** The faults of earlier releases that this script could have met. This is asked for every task, so it must be cheap. */
export function scriptCorrections(script: Script<unknown>, place: Place): Correction[] {
  // No release with these faults could run such a script.
  if (hasParts(script)) return [];
  const { holes } = script;
  const syntax = syntaxOf(script);
  const known = withoutStrings(syntax, script);
  const someString = (pattern: RegExp): boolean => holes.some((hole) => isString(hole) && pattern.test(textOf(hole)));
  const corrections: Correction[] = [];
  const stringsMatter = someString(BACKGROUND) || (known.hasReader && someString(WRITING));
  if (known.leavesWriters || (stringsMatter && leavesWriters(syntax, holes))) corrections.push("background-writers");
  if (place.kind === "host" && (known.runsGit || (someString(GIT) && runsGit(syntax, holes))))
    corrections.push("enclosing-repository");
  if (wasMisquoted(script, place)) corrections.push("string-quoting");
  return corrections;
}

/** A string that may make a command in `<(…)` write a file. */
const WRITING = /(^|[\s/])(tee\b|-o|--out)/;
