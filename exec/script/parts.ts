/** Turns holes with parts into lists of words, so that names are quoted and checked just as strings are. */
import type { Hole, Script } from "../task.ts";
import { spotsIn } from "./bash/syntax.ts";
import { perTemplate, syntaxOf } from "./template.ts";

/**
 * Names that tools take for something other than a path. `-` and `+` start options, and `@` names a file of further
 * options for Java and GNU tools. awk takes `k=v.txt` for an assignment, and tar, rsync and htslib take `a:b` for
 * a host or URL.
 */
const NOT_LIKE_A_PATH = /^[-+@]|^[^/]*[=:]/;

export const hasParts = ({ holes }: Script<unknown>): boolean => holes.some(({ kind }) => kind === "parts");

/** The holes with which a command starts. */
const programHolesOf = perTemplate(
  ({ commands }): ReadonlySet<number> =>
    new Set(commands.flatMap(({ words }) => spotsIn(words[0]?.parts.slice(0, 1) ?? []).map(({ hole }) => hole))),
);

/** `pathAt` gives the path of a hole's `index`th input or output. It is asked only for those that have no name. */
export function spellParts(script: Script<unknown>, pathAt: (hole: number, index: number) => string): Script<unknown> {
  if (!hasParts(script)) return script;
  const programHoles = programHolesOf(syntaxOf(script), script);
  const holes = script.holes.map((hole, at): Hole<unknown> => {
    if (hole.kind !== "parts") return hole;
    let paths = 0;
    const words = hole.parts.map((part, position) => {
      if (part.kind === "word") return part.text;
      const index = paths++;
      if (part.name === undefined) return pathAt(at, index);
      // Bash would look for a program with no slash in its name on the PATH.
      const isProgram = position === 0 && programHoles.has(at) && !part.name.includes("/");
      return isProgram || NOT_LIKE_A_PATH.test(part.name) ? `./${part.name}` : part.name;
    });
    return { kind: "words", words };
  });
  return { fragments: script.fragments, holes };
}
