import { sha256 } from "@noble/hashes/sha2.js";
import { bytesToHex, hexToBytes } from "@noble/hashes/utils.js";
import { digestedFields } from "../types/traits.ts";
import type { Type } from "../types/type.ts";
import { present } from "../util/present.ts";
import { formatExponential } from "./decimal.ts";
import type { Dir } from "./dir.ts";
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
import { compareValues, fieldsByName } from "./order.ts";
import { Func, type MapEntry, Parsed, type Value, type ValueMap } from "./value.ts";

/** Takes a value's bytes. It must not keep the array that it is given. */
export interface Hasher {
  update(bytes: Uint8Array): unknown;
}

/** `sha256:` and the SHA-256 of the value's bytes. Unequal values can share one, so it is never a cache key. */
export const digestOf = (value: Value, type: Type): string => `sha256:${bytesToHex(digestBytes(value, type))}`;

const dirDigests = new WeakMap<Dir, Uint8Array>();

export function digestBytes(value: Value, type: Type): Uint8Array {
  const known = type.kind === "dir" ? dirDigests.get(asDir(value)) : undefined;
  if (known) return known;
  const hasher = sha256.create();
  writeDigest(hasher, value, type);
  const digest = hasher.digest();
  if (type.kind === "dir") dirDigests.set(asDir(value), digest);
  return digest;
}

/** Streams the value's bytes into a hasher. */
export function writeDigest(hasher: Hasher, value: Value, type: Type): void {
  const writer = new ByteWriter(hasher);
  write(writer, value, type);
  writer.end();
}

const BUFFER_BYTES = 4096;
const spareBuffers: Uint8Array[] = [];
const encoder = new TextEncoder();

/** Gathers small writes, since a call to a hasher costs as much as hashing dozens of bytes. */
class ByteWriter {
  readonly #buffer = spareBuffers.pop() ?? new Uint8Array(BUFFER_BYTES);
  #length = 0;

  constructor(private readonly hasher: Hasher) {}

  byte(byte: number): this {
    if (this.#length === BUFFER_BYTES) this.#flush();
    this.#buffer[this.#length++] = byte;
    return this;
  }

  bytes(bytes: Uint8Array): void {
    for (const byte of bytes) this.byte(byte);
  }

  text(text: string): void {
    let at = 0;
    for (; at < text.length && text.charCodeAt(at) < 0x80; at++) this.byte(text.charCodeAt(at));
    if (at < text.length) this.bytes(encoder.encode(text.slice(at)));
  }

  count(count: number): void {
    for (let at = 0; at < 8; at++) this.byte(at < 4 ? (count >>> (8 * at)) & 0xff : 0);
  }

  end(): void {
    this.#flush();
    spareBuffers.push(this.#buffer);
  }

  #flush(): void {
    this.hasher.update(this.#buffer.subarray(0, this.#length));
    this.#length = 0;
  }
}

/** The tags are Reflow's, so that both give one digest for one value. */
function write(out: ByteWriter, value: Value, type: Type): void {
  switch (type.kind) {
    case "int": {
      const int = asInt(value);
      const hex = int === 0n ? "" : (int < 0n ? -int : int).toString(16);
      out.byte(0x02);
      if (int < 0n) out.byte(0x00);
      out.bytes(hexToBytes(hex.length % 2 === 0 ? hex : `0${hex}`));
      break;
    }
    case "string":
      out.byte(0x03).text(asString(value));
      break;
    case "bool":
      out.byte(0x04).byte(Number(asBool(value)));
      break;
    case "file":
      out
        .byte(0x00)
        .byte(0x05)
        .bytes(hexToBytes(asFile(value).hash));
      break;
    case "dir":
      out.byte(0x06);
      for (const [path, file] of asDir(value).entries()) {
        out.text(path);
        out.byte(0x00).byte(0x05).bytes(hexToBytes(file.hash));
      }
      break;
    case "unit":
      out.byte(0x07);
      break;
    case "list":
      out.byte(0x08).count(asList(value).length);
      for (const element of asList(value)) write(out, element, type.element);
      break;
    case "map":
      out.byte(0x09).count(asMap(value).size);
      for (const [key, element] of entriesByDigest(asMap(value), type.key)) {
        write(out, key, type.key);
        write(out, element, type.value);
      }
      break;
    case "tuple":
      out.byte(0x0a).count(type.items.length);
      for (const [at, item] of type.items.entries()) write(out, itemOf(value, at), item);
      break;
    case "struct":
    case "module": {
      const fields = digestedFields(type.fields);
      out.byte(type.kind === "struct" ? 0x0c : 0x0d).count(fields.length);
      for (const field of fieldsByName(fields)) write(out, fieldOf(value, field.name), field.type);
      break;
    }
    case "float":
      out.byte(0x0f).text(formatExponential(asFloat(value), 10));
      break;
    case "sum": {
      out.byte(0x12).text(asVariant(value).tag);
      const element = elementOf(value, type);
      if (element) write(out, ...element);
      break;
    }
    case "func":
      out.byte(0x0b).bytes(value instanceof Func ? value.digest() : mistyped("a function"));
      break;
    case "data":
      out.byte(0x13).bytes(hexToBytes(value instanceof Parsed ? value.file.hash : mistyped("parsed data")));
      break;
    case "bottom":
      mistyped("none");
  }
}

const digestOrders = new WeakMap<ValueMap<unknown>, Uint32Array>();

/** A map's entries in the order in which it enumerates: by key digest, and within one digest by key. */
export function entriesByDigest<V>(map: ValueMap<V>, keyType: Type): MapEntry<V>[] {
  const entries = map.table.values();
  let order = digestOrders.get(map);
  if (!order) {
    const keys = entries.map(([key]) => key);
    order = digestOrder(keys, keyType);
    digestOrders.set(map, order);
  }
  return Array.from(order, (at) => entries[at] ?? mistyped("an entry"));
}

/** Sorts on each digest's first 48 bits, which fit a number, and looks at the rest only to break a tie. */
function digestOrder(keys: readonly Value[], type: Type): Uint32Array {
  // To make a hasher costs more than to hash a short key, so one is reset for each.
  const blank = sha256.create();
  const hasher = sha256.create();
  const digest = new Uint8Array(32);
  const heads = Float64Array.from(keys, (key) => {
    blank._cloneInto(hasher);
    writeDigest(hasher, key, type);
    hasher.digestInto(digest);
    let head = 0;
    for (let at = 0; at < 6; at++) head = head * 256 + present(digest[at]);
    return head;
  });
  const breakTie = (a: Value = null, b: Value = null): number => {
    const x = digestOf(a, type);
    const y = digestOf(b, type);
    return x === y ? compareValues(a, b, type) : x < y ? -1 : 1;
  };
  const order = Array.from(keys, (_, at) => at);
  return Uint32Array.from(order.sort((a, b) => present(heads[a]) - present(heads[b]) || breakTie(keys[a], keys[b])));
}
