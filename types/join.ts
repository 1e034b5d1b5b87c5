import { withJoinedLabels } from "./labels.ts";
import { isKeySubtype, named, typesEqual } from "./subtype.ts";
import { type Field, funcOf, listOf, mapOf, structOf, sumOf, type Tag, type Type, tupleOf } from "./type.ts";

/** The type that holds the values of both, if there is one. */
export function join(a: Type, b: Type): Type | undefined {
  if (a === b || a.kind === "bottom") return b;
  if (b.kind === "bottom") return a;
  const joined = joinParts(a, b);
  return joined && withJoinedLabels(joined, a, b);
}

function joinParts(a: Type, b: Type): Type | undefined {
  switch (b.kind) {
    case "list": {
      const element = a.kind === "list" ? join(a.element, b.element) : undefined;
      return element && listOf(element);
    }
    case "map": {
      if (a.kind !== "map") return undefined;
      const key = join(a.key, b.key);
      const value = join(a.value, b.value);
      return key && value && isKeySubtype(a.key, key) && isKeySubtype(b.key, key) ? mapOf(key, value) : undefined;
    }
    case "tuple": {
      if (a.kind !== "tuple" || a.items.length !== b.items.length) return undefined;
      const items = b.items.map((item, at) => join(a.items[at] ?? item, item));
      return items.every((item) => item !== undefined) ? tupleOf(...items) : undefined;
    }
    case "struct":
    case "module": {
      const fields = a.kind === b.kind ? commonFields(a.fields, b.fields) : undefined;
      return fields && (b.kind === "struct" ? structOf(fields) : { kind: "module", fields, aliases: [] });
    }
    case "sum": {
      if (a.kind !== "sum") return undefined;
      // An optional output stays one when it is joined with another, or with a plain `#None`.
      const output = [b, a].find(({ isOutput }) => isOutput);
      const sum = allTags(a.tags, b.tags);
      return sum && output && typesEqual(sum, output) ? output : sum;
    }
    case "func": {
      if (a.kind !== "func" || !typesEqual(tupleOf(...a.params), tupleOf(...b.params))) return undefined;
      const result = join(a.result, b.result);
      return result && funcOf(b.params, result);
    }
    default:
      return a.kind === b.kind ? b : undefined;
  }
}

function commonFields(earlier: readonly Field[], later: readonly Field[]): Field[] | undefined {
  const fields: Field[] = [];
  for (const field of later) {
    const other = named(earlier, field.name);
    if (!other) continue;
    const type = join(other.type, field.type);
    if (!type) return undefined;
    fields.push(field.isAddition && other.isAddition ? field : { name: field.name, type });
  }
  return fields.length > 0 || earlier.length + later.length === 0 ? fields : undefined;
}

function allTags(earlier: readonly Tag[], later: readonly Tag[]): Type | undefined {
  const tags = new Map(earlier.map((tag) => [tag.name, tag]));
  for (const tag of later) {
    const known = tags.get(tag.name) ?? tag;
    const element = known.element && tag.element && join(known.element, tag.element);
    if (!element && known.element !== tag.element) return undefined;
    tags.set(tag.name, element ? { name: tag.name, element } : tag);
  }
  return sumOf([...tags.values()]);
}
