/** A script with marks in place of its values. It is parsed once, and all the tasks of an exec share it. */
import type { Hole, Script } from "../task.ts";
import { parseBash } from "./bash/parser.ts";
import { MARK, type Syntax } from "./bash/syntax.ts";

export type StringHole = Extract<Hole, { kind: "text" | "words" }>;

export const isString = (hole: Hole<unknown> | undefined): hole is StringHole =>
  hole?.kind === "text" || hole?.kind === "words";

/** Code that may change how the script parses, unlike a printed number or bool. */
export const isRawCode = (hole: Hole<unknown>): hole is Extract<Hole, { kind: "code" }> =>
  hole.kind === "code" && !/^(-?\d[\d.e+-]*|true|false)$/.test(hole.code);

/** Scripts whose raw code differs from task to task must not fill the memory. */
const MAX_VARIANTS = 64;

const parsed = new WeakMap<readonly string[], Map<string, Syntax>>();

export function syntaxOf({ fragments, holes }: Script<unknown>): Syntax {
  let variants = parsed.get(fragments);
  if (!variants) {
    variants = new Map();
    parsed.set(fragments, variants);
  }
  let variant = "";
  for (const hole of holes) variant += isRawCode(hole) ? `${hole.code.length}:${hole.code}` : hole.kind.charAt(0);
  let syntax = variants.get(variant);
  if (!syntax) {
    const fillings = holes.map((hole) => (isRawCode(hole) ? hole.code : MARK));
    const marked = holes.flatMap((hole, at) => (isRawCode(hole) ? [] : at));
    syntax = parseBash(interleave(fragments, fillings), marked);
    if (variants.size === MAX_VARIANTS) variants.clear();
    variants.set(variant, syntax);
  }
  return syntax;
}

export const interleave = (fragments: readonly string[], fillings: readonly string[]): string =>
  fragments.map((fragment, at) => (at < fillings.length ? fragment + fillings[at] : fragment)).join("");

/** Makes an analysis run once for each template. It may look at the kinds of the holes, but not at their values. */
export function perTemplate<T>(
  analyse: (syntax: Syntax, script: Script<unknown>) => T,
): (syntax: Syntax, script: Script<unknown>) => T {
  const results = new WeakMap<Syntax, T>();
  return (syntax, script) => {
    const result = results.get(syntax) ?? analyse(syntax, script);
    results.set(syntax, result);
    return result;
  };
}
