import type { Field, Type } from "../types/type.ts";
import { present } from "../util/present.ts";
import type { DirEntry } from "./dir.ts";
import type { FileValue } from "./file.ts";
import {
  asBool,
  asDir,
  asFile,
  asFloat,
  asInt,
  asList,
  asMap,
  asString,
  asVariant,
  elementOf,
  fieldOf,
  itemOf,
  mistyped,
} from "./narrow.ts";
import { compareStrings } from "./strings.ts";
import type { MapEntry, Value, ValueMap } from "./value.ts";

const sortedFields = new WeakMap<readonly Field[], readonly Field[]>();

/** The order in which a type's fields were written is no part of it, so whatever is canonical goes by name. */
export function fieldsByName(fields: readonly Field[]): readonly Field[] {
  let sorted = sortedFields.get(fields);
  if (!sorted) {
    sorted = fields.toSorted((a, b) => compareStrings(a.name, b.name));
    sortedFields.set(fields, sorted);
  }
  return sorted;
}

/** The total order on a type that `==` takes. Unlike `==`, it puts -0.0 before 0.0. */
export const compareValues = (a: Value, b: Value, type: Type): number => compare(a, b, type, true);

/** The language's `==`. */
export const valuesEqual = (a: Value, b: Value, type: Type): boolean => compare(a, b, type, false) === 0;

export const entriesByKey = <V>(map: ValueMap<V>, keyType: Type): MapEntry<V>[] =>
  map.table.values().sort((a, b) => compareValues(a[0], b[0], keyType));

function compare(a: Value, b: Value, type: Type, signedZero: boolean): number {
  switch (type.kind) {
    case "int":
      return asInt(a) < asInt(b) ? -1 : a === b ? 0 : 1;
    case "float": {
      const x = asFloat(a);
      const y = asFloat(b);
      return x.compare(y) || (signedZero ? Number(y.negative) - Number(x.negative) : 0);
    }
    case "string":
      return compareStrings(asString(a), asString(b));
    case "bool":
      return Number(asBool(a)) - Number(asBool(b));
    case "unit":
      return 0;
    case "file":
      return compareFiles(asFile(a), asFile(b));
    case "dir":
      return a === b ? 0 : inSequence(asDir(a).entries(), asDir(b).entries(), compareDirEntries);
    case "list":
      return inSequence(asList(a), asList(b), (x, y) => compare(x, y, type.element, signedZero));
    case "tuple":
      return firstDifference(type.items, (item, at) => compare(itemOf(a, at), itemOf(b, at), item, signedZero));
    case "map":
      return inSequence(
        entriesByKey(asMap(a), type.key),
        entriesByKey(asMap(b), type.key),
        (x, y) => compareValues(x[0], y[0], type.key) || compare(x[1], y[1], type.value, signedZero),
      );
    case "struct":
      return firstDifference(fieldsByName(type.fields), (field) =>
        compare(fieldOf(a, field.name), fieldOf(b, field.name), field.type, signedZero),
      );
    case "sum": {
      const byTag = compareStrings(asVariant(a).tag, asVariant(b).tag);
      const x = elementOf(a, type);
      const y = elementOf(b, type);
      return byTag === 0 && x && y ? compare(x[0], y[0], x[1], signedZero) : byTag;
    }
    default:
      return mistyped("one that can be compared");
  }
}

const compareFiles = (a: FileValue, b: FileValue): number => compareStrings(a.hash, b.hash);
const compareDirEntries = (a: DirEntry, b: DirEntry): number => compareStrings(a[0], b[0]) || compareFiles(a[1], b[1]);

function firstDifference<T>(items: readonly T[], compareAt: (item: T, at: number) => number): number {
  for (let at = 0; at < items.length; at++) {
    const order = compareAt(present(items[at]), at);
    if (order !== 0) return order;
  }
  return 0;
}

const inSequence = <T>(a: readonly T[], b: readonly T[], compareItems: (x: T, y: T) => number): number =>
  firstDifference(a, (item, at) => (at < b.length ? compareItems(item, present(b[at])) : 1)) || a.length - b.length;
