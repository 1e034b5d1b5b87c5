import { named } from "../../types/subtype.ts";
import { BOTTOM, type Type } from "../../types/type.ts";
import { suggestion } from "../../util/spelling.ts";
import { type Pattern, subpatterns } from "../syntax/tree.ts";
import { type Context, shown } from "./context.ts";

export type BindName = (pattern: Extract<Pattern, { kind: "bind" }>, type: Type) => void;

/** Checks that a pattern can match a type, and tells the type of each name in it. */
export function checkPattern(context: Context, pattern: Pattern, type: Type, bind: BindName): void {
  if (pattern.kind === "bind") bind(pattern, type);
  const types = type.kind === "bottom" ? [] : partTypes(context, pattern, type);
  for (const [at, part] of subpatterns(pattern).entries()) checkPattern(context, part, types[at] ?? BOTTOM, bind);
}

/** The types of a pattern's subpatterns; none after an error. */
function partTypes(context: Context, pattern: Pattern, type: Type): readonly Type[] {
  const refuse = (problem: string): Type[] => [context.error(pattern, problem)];
  const mismatch = (wanted: string): Type[] => refuse(`this pattern takes ${wanted}, but the value is ${shown(type)}`);
  switch (pattern.kind) {
    case "tuple-pattern":
      return type.kind === "tuple" && type.items.length === pattern.items.length
        ? type.items
        : mismatch(`a tuple of ${pattern.items.length}`);
    case "list-pattern":
      return type.kind === "list" ? [...pattern.items.map(() => type.element), type] : mismatch("a list");
    case "struct-pattern": {
      if (type.kind !== "struct") return mismatch("a struct");
      const names = type.fields.map(({ name }) => name);
      return pattern.fields.map(
        ({ name }) =>
          named(type.fields, name.text)?.type ??
          context.error(name, `${shown(type)} has no field ${name.text}${suggestion(name.text, names)}`),
      );
    }
    case "variant-pattern": {
      if (type.kind !== "sum") return mismatch("a variant");
      const tag = named(type.tags, pattern.tag);
      const tags = type.tags.map(({ name }) => `#${name}`);
      if (!tag) return refuse(`${shown(type)} has no tag #${pattern.tag}${suggestion(`#${pattern.tag}`, tags)}`);
      if (tag.element && !pattern.element)
        return refuse(`#${tag.name} has an element; to ignore it, write #${tag.name}(_)`);
      if (!tag.element && pattern.element) return refuse(`#${tag.name} has no element`);
      return tag.element ? [tag.element] : [];
    }
    default:
      return [];
  }
}
