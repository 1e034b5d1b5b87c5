/** Narrows a value to the kind that the checker has proved it to be. A value of another kind is a bug, and throws. */

import { named } from "../types/subtype.ts";
import type { SumType, Type } from "../types/type.ts";
import { present } from "../util/present.ts";
import { Dir } from "./dir.ts";
import { FileValue } from "./file.ts";
import { Float } from "./float.ts";
import { ValueMap, type ValueWith, Variant } from "./value.ts";

export function mistyped(wanted: string): never {
  throw new TypeError(`a value does not have its type: expected ${wanted}`);
}

export const asInt = (value: unknown): bigint => (typeof value === "bigint" ? value : mistyped("an int"));
export const asFloat = (value: unknown): Float => (value instanceof Float ? value : mistyped("a float"));
export const asString = (value: unknown): string => (typeof value === "string" ? value : mistyped("a string"));
export const asBool = (value: unknown): boolean => (typeof value === "boolean" ? value : mistyped("a bool"));
export const asFile = (value: unknown): FileValue => (value instanceof FileValue ? value : mistyped("a file"));
export const asDir = (value: unknown): Dir => (value instanceof Dir ? value : mistyped("a dir"));

/** The type of a compound value's parts. */
type Part<V> = Extract<V, readonly unknown[]>[number] | ValueWith<never>;

export const asList = <V>(value: V | undefined): readonly Part<V>[] =>
  Array.isArray(value) ? value : mistyped("a list or tuple");
export const asMap = <V>(value: V | undefined): ValueMap<Part<V>> =>
  value instanceof ValueMap ? value : mistyped("a map");
const asFields = <V>(value: V | undefined): ReadonlyMap<string, Part<V>> =>
  value instanceof Map ? value : mistyped("a struct or module");
export const asVariant = <V>(value: V | undefined): Variant<Part<V>> =>
  value instanceof Variant ? value : mistyped("a variant");

export const itemOf = <V>(tuple: V | undefined, index: number): Part<V> => present(asList(tuple)[index]);
export const fieldOf = <V>(struct: V | undefined, name: string): Part<V> => present(asFields(struct).get(name));

/** A variant's element with its type, if it has one. */
export function elementOf<V>(value: V, type: SumType): readonly [element: Part<V>, type: Type] | undefined {
  const { tag, element } = asVariant(value);
  const elementType = present(named(type.tags, tag)).element;
  return elementType && [present(element), elementType];
}
