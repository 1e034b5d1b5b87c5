import type { Field, Tag, Type } from "./type.ts";

const indexes = new WeakMap<readonly (Field | Tag)[], Map<string, number>>();
const FEW = 8;

/** The field or tag of that name. Wide types are indexed, so that comparing two is not quadratic. */
export function named<T extends Field | Tag>(members: readonly T[], name: string): T | undefined {
  if (members.length <= FEW) return members.find((member) => member.name === name);
  let index = indexes.get(members);
  if (!index) {
    index = new Map(members.map((member, at) => [member.name, at]));
    indexes.set(members, index);
  }
  return members[index.get(name) ?? -1];
}

/** Whether a value of type `sub` may stand where a `wanted` is asked for. */
export const isSubtype = (sub: Type, wanted: Type): boolean => fits(sub, wanted, true);

export const typesEqual = (a: Type, b: Type): boolean => isSubtype(a, b) && isSubtype(b, a);

/** As `isSubtype`, but hiding no field: hiding one could make two keys of a map the same. */
export const isKeySubtype = (sub: Type, wanted: Type): boolean => fits(sub, wanted, false);

function fits(sub: Type, wanted: Type, mayHide: boolean): boolean {
  if (sub === wanted || sub.kind === "bottom") return true;
  const allFit = (subs: readonly Type[], wanteds: readonly Type[]): boolean =>
    subs.length === wanteds.length && subs.every((each, at) => fits(each, wanteds[at] ?? each, mayHide));
  switch (wanted.kind) {
    case "list":
      return sub.kind === "list" && fits(sub.element, wanted.element, mayHide);
    case "map":
      return sub.kind === "map" && isKeySubtype(sub.key, wanted.key) && fits(sub.value, wanted.value, mayHide);
    case "tuple":
      return sub.kind === "tuple" && allFit(sub.items, wanted.items);
    case "struct":
    case "module":
      return (
        sub.kind === wanted.kind &&
        (mayHide || sub.fields.length === wanted.fields.length) &&
        wanted.fields.every(({ name, type }) => {
          const field = named(sub.fields, name);
          return field !== undefined && fits(field.type, type, mayHide);
        })
      );
    case "sum":
      return (
        sub.kind === "sum" &&
        sub.tags.every(({ name, element }) => {
          const tag = named(wanted.tags, name);
          if (element && tag?.element) return fits(element, tag.element, mayHide);
          return tag !== undefined && element === tag.element;
        })
      );
    case "func":
      return sub.kind === "func" && allFit(wanted.params, sub.params) && fits(sub.result, wanted.result, mayHide);
    default:
      return sub.kind === wanted.kind;
  }
}
