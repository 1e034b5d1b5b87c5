import type { Field, Type } from "./type.ts";

export function partsOf(type: Type): readonly Type[] {
  switch (type.kind) {
    case "list":
      return [type.element];
    case "map":
      return [type.key, type.value];
    case "tuple":
      return type.items;
    case "struct":
    case "module":
      return type.fields.map((field) => field.type);
    case "sum":
      return type.tags.flatMap(({ element }) => element ?? []);
    case "func":
      return [...type.params, type.result];
    default:
      return [];
  }
}

/** Whether any part of the type, or the whole, is of one of these kinds. */
export const holds = (type: Type, ...kinds: readonly Type["kind"][]): boolean =>
  kinds.includes(type.kind) || partsOf(type).some((part) => holds(part, ...kinds));

/** Plain data: it can be compared, sorted, used as a key, and written down. */
export const isComparable = (type: Type): boolean => !holds(type, "func", "module", "data");

/** The fields that count in a digest. */
export const digestedFields = (fields: readonly Field[]): readonly Field[] =>
  fields.some(({ isAddition }) => isAddition) ? fields.filter(({ isAddition }) => !isAddition) : fields;

export interface Extent {
  readonly depth: number;
  /** The number of parts if written out in full. */
  readonly size: number;
}

const extents = new WeakMap<Type, Extent>();

/** Remembered, because types share parts and can be exponentially larger than the program that makes them. */
export function extentOf(type: Type): Extent {
  let extent = extents.get(type);
  if (!extent) {
    let depth = 0;
    let size = 1;
    for (const part of partsOf(type).map(extentOf)) {
      depth = Math.max(depth, part.depth);
      size += part.size;
    }
    extent = { depth: depth + 1, size };
    extents.set(type, extent);
  }
  return extent;
}
