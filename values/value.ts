import type { Datum } from "./datum.ts";
import type { Dir } from "./dir.ts";
import type { FileValue } from "./file.ts";
import type { Float } from "./float.ts";
import type { Layers } from "./layers.ts";

/**
 * A value in which any part but a map's key may be a `Hole` instead. Values are immutable and carry no type:
 * an int is a bigint, unit is null, lists and tuples are arrays, and structs and modules are `Map`s by field name.
 */
export type ValueWith<Hole> =
  | Hole
  | bigint
  | Float
  | string
  | boolean
  | null
  | FileValue
  | Dir
  | readonly ValueWith<Hole>[]
  | ValueMap<ValueWith<Hole>>
  | ReadonlyMap<string, ValueWith<Hole>>
  | Variant<ValueWith<Hole>>
  | Func
  | Parsed;

export type Value = ValueWith<never>;

export class Variant<Element = Value> {
  constructor(
    readonly tag: string,
    readonly element?: Element,
  ) {}
}

/** Only an evaluator can call one. */
export abstract class Func {
  /** The same for functions that differ only in layout and local names, and capture equal values. */
  abstract digest(): Uint8Array;
}

/** Parsed JSON, YAML or CSV. */
export class Parsed {
  constructor(
    readonly datum: Datum,
    /** The file that it was read from. */
    readonly file: FileValue,
    /** That file's name, for errors. */
    readonly source: string,
  ) {}
}

/** Equal exactly for keys that are the same at their type. */
export type KeyIdentity = string | bigint | boolean;

export type MapEntry<V = Value> = readonly [key: Value, value: V];

/** The functions of `map.ts` make and read it. */
export class ValueMap<V = Value> {
  constructor(readonly table: Layers<KeyIdentity, MapEntry<V>>) {}

  get size(): number {
    return this.table.size;
  }
}
