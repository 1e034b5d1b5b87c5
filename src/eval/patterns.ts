import { present } from "../../util/present.ts";
import { plural } from "../../util/words.ts";
import { ValueError } from "../../values/error.ts";
import { asList, asVariant, fieldOf } from "../../values/narrow.ts";
import type { Source } from "../syntax/source.ts";
import { type Pattern, subpatterns } from "../syntax/tree.ts";
import type { Scope } from "./code.ts";
import { reserve } from "./memory.ts";
import { isPending, type MaybePending } from "./pending.ts";
import { type Frame, type Lazy, Site } from "./site.ts";

/** The parts of a known value, one for each subpattern; or why it does not match. */
function takeApart(pattern: Pattern, value: Lazy): readonly Lazy[] | string {
  switch (pattern.kind) {
    case "list-pattern": {
      const list = asList(value);
      const count = pattern.items.length;
      if (pattern.rest ? list.length < count : list.length !== count) {
        return `the pattern takes ${pattern.rest ? "at least " : ""}${plural(count, "element")}, but the list has ${list.length}`;
      }
      if (!pattern.rest) return list;
      if (pattern.rest.kind === "ignore") return [...list.slice(0, count), null];
      reserve(list.length);
      return [...list.slice(0, count), list.slice(count)];
    }
    case "struct-pattern":
      return pattern.fields.map(({ name }) => fieldOf(value, name.text));
    case "variant-pattern": {
      const { tag, element } = asVariant(value);
      return tag !== pattern.tag
        ? `the pattern takes #${pattern.tag}, but the value is #${tag}`
        : element === undefined
          ? []
          : [element];
    }
    default:
      return asList(value);
  }
}

/** Binds a pattern's names. Where the value is pending, so are they, and so is a failure to match. */
export function bindPattern(pattern: Pattern, value: Lazy, scope: Scope, source: Source, frame: Frame): void {
  if (pattern.kind === "bind") scope.bind(pattern.name, value);
  if (pattern.kind === "bind" || pattern.kind === "ignore") return;
  const site = new Site(source.span(pattern), frame);
  const parts = site.after<Lazy, readonly Lazy[]>(value, (known) => {
    const found = takeApart(pattern, known);
    if (typeof found === "string") throw new ValueError(found);
    return found;
  });
  for (const [at, part] of subpatterns(pattern).entries()) {
    const element = isPending(parts) ? site.after(parts, (known) => present(known[at])) : present(parts[at]);
    bindPattern(part, element, scope, source, frame);
  }
}

/**
 * Matches a `switch` case from left to right, needing only what the pattern looks into, and binds its names.
 */
export function matchPattern(pattern: Pattern, value: Lazy, scope: Scope, site: Site): MaybePending<boolean> {
  const unvisited: (readonly [Pattern, Lazy])[] = [[pattern, value]];
  const proceed = (): MaybePending<boolean> => {
    for (let next = unvisited.pop(); next; next = unvisited.pop()) {
      const [part, subject] = next;
      if (part.kind === "bind") scope.bind(part.name, subject);
      if (part.kind === "bind" || part.kind === "ignore") continue;
      if (isPending(subject)) {
        return site.after<Lazy, boolean>(subject, (known) => {
          unvisited.push([part, known]);
          return proceed();
        });
      }
      const found = takeApart(part, subject);
      if (typeof found === "string") return false;
      const patterns = subpatterns(part);
      for (let at = patterns.length - 1; at >= 0; at--) unvisited.push([present(patterns[at]), present(found[at])]);
    }
    return true;
  };
  return proceed();
}
