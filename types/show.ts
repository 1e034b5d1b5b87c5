import type { Field, Type } from "./type.ts";

/** A type as it is written in a program. The type of `[]` is `[_]`. */
export function showType(type: Type): string {
  switch (type.kind) {
    case "unit":
      return "()";
    case "bottom":
      return "_";
    case "list":
      return `[${showType(type.element)}]`;
    case "map":
      return `[${showType(type.key)}:${showType(type.value)}]`;
    case "tuple":
      return `(${showItems(type.items)})`;
    case "struct":
      return `{${showFields(type.fields)}}`;
    case "module":
      return `module{${showFields(type.fields)}}`;
    case "sum":
      return type.tags.map(({ name, element }) => `#${name}${element ? `(${showType(element)})` : ""}`).join(" | ");
    case "func":
      return `func(${showItems(type.params)}) ${showType(type.result)}`;
    default:
      return type.kind;
  }
}

/** Neighbours of one type share it: `lo, hi int`. */
function showFields(fields: readonly Field[]): string {
  const types = fields.map(({ type }) => showType(type));
  return fields.map(({ name }, at) => (types[at] === types[at + 1] ? name : `${name} ${types[at]}`)).join(", ");
}

function showItems(items: readonly Type[]): string {
  const fields = items.flatMap((type) => (type.label === undefined ? [] : [{ name: type.label, type }]));
  return fields.length === items.length ? showFields(fields) : items.map(showType).join(", ");
}
