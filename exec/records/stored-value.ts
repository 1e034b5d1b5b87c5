/** A run's result as JSON data, with where each file came from. */
import { bytesToHex, hexToBytes } from "@noble/hashes/utils.js";
import { holds } from "../../types/traits.ts";
import type { Type } from "../../types/type.ts";
import { present } from "../../util/present.ts";
import { Null } from "../../values/datum.ts";
import { Dir, DirBuilder } from "../../values/dir.ts";
import { type ContentHash, FileValue, type Origin } from "../../values/file.ts";
import { Float } from "../../values/float.ts";
import { mapFrom } from "../../values/map.ts";
import {
  asDir,
  asFile,
  asFloat,
  asInt,
  asList,
  asMap,
  asVariant,
  elementOf,
  fieldOf,
  itemOf,
  mistyped,
} from "../../values/narrow.ts";
import { filesOf, partsOfValue, type Typed } from "../../values/parts.ts";
import { Func, Parsed, type Value, Variant } from "../../values/value.ts";

type Json = string | number | boolean | null | readonly Json[];

/** Past this a result is not recorded, and only its digest and the hashes of its files are. */
const MAX_PARTS = 2_000_000;
class TooLarge extends Error {}

/** Gives `[value, origins]`, where each file refers to its origin by position. Undefined if the value is too large. */
export function storeValue(whole: Value, wholeType: Type): Json | undefined {
  const origins = new Map<Origin, number>();
  let parts = 0;
  const originNumber = (origin: Origin | undefined): Json => {
    if (origin && !origins.has(origin)) origins.set(origin, origins.size);
    return origin ? present(origins.get(origin)) : null;
  };
  const file = ({ hash, size, origin, pathInOrigin }: FileValue): Json => [
    hash,
    size,
    originNumber(origin),
    pathInOrigin ?? null,
  ];
  const store = (value: Value, type: Type): Json => {
    // A string counts as one more part for every 32 characters.
    parts += typeof value === "string" ? 1 + (value.length >> 5) : 1;
    if (parts > MAX_PARTS) throw new TooLarge();
    switch (type.kind) {
      case "int":
        return String(asInt(value));
      case "float": {
        const { negative, significand, exponent } = asFloat(value);
        return [negative, String(significand), exponent];
      }
      case "file":
        return file(asFile(value));
      case "dir":
        return [
          originNumber(asDir(value).origin),
          asDir(value)
            .entries()
            .map(([path, each]) => [path, file(each)]),
        ];
      case "list":
        return asList(value).map((element) => store(element, type.element));
      case "tuple":
        return type.items.map((item, at) => store(itemOf(value, at), item));
      case "map":
        return asMap(value)
          .table.values()
          .map(([key, held]) => [store(key, type.key), store(held, type.value)]);
      case "struct":
      case "module":
        return type.fields.map((field) => store(fieldOf(value, field.name), field.type));
      case "sum": {
        const element = elementOf(value, type);
        return [asVariant(value).tag, element ? store(...element) : null];
      }
      default:
        if (value instanceof Func) return bytesToHex(value.digest());
        if (value instanceof Parsed) return file(value.file);
        return typeof value === "object" ? null : String(value);
    }
  };
  try {
    const stored = store(whole, wholeType);
    // The text of a file that the program made is left out, since its bytes are in the store like any other file's.
    return [
      stored,
      Array.from(origins.keys(), (origin) =>
        JSON.stringify(origin.kind === "text" ? { kind: "text", text: "" } : origin),
      ),
    ];
  } catch (error) {
    if (error instanceof TooLarge) return undefined;
    throw error;
  }
}

/** The content of every file in a value, the keys of its maps included. */
export function hashesInValue({ value, type }: Typed, found = new Set<ContentHash>()): Set<ContentHash> {
  if (!holds(type, "file", "dir")) return found;
  if (value instanceof FileValue || value instanceof Dir) {
    for (const { hash } of filesOf(value)) found.add(hash);
  } else if (type.kind === "map") {
    for (const [key, held] of asMap(value).table.values()) {
      hashesInValue({ value: key, type: type.key }, found);
      hashesInValue({ value: held, type: type.value }, found);
    }
  } else {
    for (const part of partsOfValue({ value, type })) hashesInValue(part, found);
  }
  return found;
}

class StoredFunc extends Func {
  constructor(private readonly hex: string) {
    super();
  }

  digest(): Uint8Array {
    return hexToBytes(this.hex);
  }
}

const items = (json: unknown): readonly unknown[] => (Array.isArray(json) ? json : mistyped("a stored value"));

export function restoreValue(json: unknown, wholeType: Type): Value {
  const [whole, storedOrigins] = items(json);
  const origins = items(storedOrigins).map((text): Origin => JSON.parse(String(text)));
  const originAt = (number: unknown): Origin | undefined => (typeof number === "number" ? origins[number] : undefined);
  const file = (stored: unknown): FileValue => {
    const [hash, size, origin, path] = items(stored);
    return new FileValue(hash as ContentHash, Number(size), originAt(origin), path === null ? undefined : String(path));
  };
  const restore = (stored: unknown, type: Type): Value => {
    switch (type.kind) {
      case "int":
        return BigInt(String(stored));
      case "float": {
        const [negative, significand, exponent] = items(stored);
        return Float.round(negative === true, BigInt(String(significand)), Number(exponent));
      }
      case "string":
        return String(stored);
      case "bool":
        return stored === "true";
      case "file":
        return file(stored);
      case "dir": {
        const [origin, entries] = items(stored);
        const builder = new DirBuilder();
        for (const [path, each] of items(entries).map(items)) builder.add(String(path), file(each));
        return builder.build(originAt(origin));
      }
      case "list":
        return items(stored).map((element) => restore(element, type.element));
      case "tuple":
        return type.items.map((item, at) => restore(items(stored)[at], item));
      case "map":
        return mapFrom(
          items(stored)
            .map(items)
            .map(([key, held]) => [restore(key, type.key), restore(held, type.value)]),
          type.key,
        );
      case "struct":
      case "module":
        return new Map(type.fields.map((field, at) => [field.name, restore(items(stored)[at], field.type)]));
      case "sum": {
        const [tag, element] = items(stored);
        const elementType = type.tags.find(({ name }) => name === tag)?.element;
        return new Variant(String(tag), elementType && restore(element, elementType));
      }
      case "func":
        return new StoredFunc(String(stored));
      case "data":
        return new Parsed(new Null(), file(stored), "");
      default:
        return null;
    }
  };
  return restore(whole, wholeType);
}
