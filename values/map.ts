import type { Type } from "../types/type.ts";
import { Layers } from "./layers.ts";
import { checkListLength } from "./limits.ts";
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
import { entriesByKey, fieldsByName } from "./order.ts";
import { type KeyIdentity, type MapEntry, type Value, ValueMap } from "./value.ts";

/**
 * Stands in for a key's digest in lookups. Unlike a digest, no two keys share one, and for a string or an int it costs
 * nothing: digests are computed only when a map is enumerated.
 */
export const identify = (key: Value, type: Type): KeyIdentity =>
  typeof key === "object" ? JSON.stringify(spell(key, type)) : key;

type Spelling = string | boolean | readonly Spelling[];

function spell(value: Value, type: Type): Spelling {
  switch (type.kind) {
    case "int":
      return asInt(value).toString(16);
    case "float": {
      const { negative, significand, exponent } = asFloat(value);
      return `${negative ? "-" : ""}${significand}p${exponent}`;
    }
    case "string":
      return asString(value);
    case "bool":
      return asBool(value);
    case "unit":
      return [];
    case "file":
      return asFile(value).hash;
    case "dir":
      return asDir(value)
        .entries()
        .map(([path, file]) => [path, file.hash]);
    case "list":
      return asList(value).map((element) => spell(element, type.element));
    case "tuple":
      return type.items.map((item, at) => spell(itemOf(value, at), item));
    case "map":
      return entriesByKey(asMap(value), type.key).map(([key, held]) => [spell(key, type.key), spell(held, type.value)]);
    case "struct":
      return fieldsByName(type.fields).map((field) => spell(fieldOf(value, field.name), field.type));
    case "sum": {
      const element = elementOf(value, type);
      return [asVariant(value).tag, element ? spell(...element) : []];
    }
    default:
      return mistyped("a key");
  }
}

/** Where a key repeats, the later entry wins. */
export function mapFrom<V>(entries: Iterable<MapEntry<V>>, keyType: Type): ValueMap<V> {
  const table = new Map<KeyIdentity, MapEntry<V>>();
  for (const entry of entries) table.set(identify(entry[0], keyType), entry);
  return new ValueMap(new Layers(table));
}

export const lookUp = <V>(map: ValueMap<V>, key: Value, keyType: Type): V | undefined =>
  map.table.get(identify(key, keyType))?.[1];

export function mergeMaps<V>(earlier: ValueMap<V>, later: ValueMap<V>): ValueMap<V> {
  const table = earlier.table.merge(later.table);
  checkListLength(table.size);
  return new ValueMap(table);
}

export function withoutKey<V>(map: ValueMap<V>, key: Value, keyType: Type): ValueMap<V> {
  const table = new Map(map.table.entries());
  table.delete(identify(key, keyType));
  return new ValueMap(new Layers(table));
}

export function mapValues<From, To>(map: ValueMap<From>, change: (value: From) => To): ValueMap<To> {
  const table = new Map<KeyIdentity, MapEntry<To>>();
  for (const [identity, [key, value]] of map.table.entries()) table.set(identity, [key, change(value)]);
  return new ValueMap(new Layers(table));
}
