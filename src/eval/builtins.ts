import { isKeySubtype, isSubtype } from "../../types/subtype.ts";
import { BOTTOM, listOf, type Type } from "../../types/type.ts";
import { present } from "../../util/present.ts";
import { abridged } from "../../util/words.ts";
import { digestOf } from "../../values/digest.ts";
import { Dir, dirFrom } from "../../values/dir.ts";
import { ValueError } from "../../values/error.ts";
import { FileValue } from "../../values/file.ts";
import { Float } from "../../values/float.ts";
import { identify, mapFrom, withoutKey } from "../../values/map.ts";
import { asFloat, asInt, asList, asMap, asString, itemOf, mistyped } from "../../values/narrow.ts";
import { compareValues, valuesEqual } from "../../values/order.ts";
import { printValue } from "../../values/print.ts";
import { type KeyIdentity, type Value, ValueMap } from "../../values/value.ts";
import type { BuiltinName } from "../check/builtins.ts";
import { buildMap, entriesOf, find, keyTypeOf, withKey } from "./collections.ts";
import { complete, completeForDigest } from "./complete.ts";
import { Panic } from "./failure.ts";
import { isNewTrace } from "./long-steps.ts";
import { reserve, reserveList } from "./memory.ts";
import { append } from "./operators.ts";
import { Callable, type Lazy, type Site } from "./site.ts";

/** The static types of one call. */
export interface Signature {
  readonly args: readonly Type[];
  readonly result: Type;
}

type Builtin = (args: readonly Lazy[], site: Site, types: Signature) => Lazy;

export const asCallable = (value: Lazy | undefined): Callable =>
  value instanceof Callable ? value : mistyped("a function");
const elementType = (type: Type | undefined): Type => (type?.kind === "list" ? type.element : BOTTOM);

/** Wraps a builtin that waits for each argument, but not for its parts: a list may still hold pending elements. */
const shallow =
  (builtin: Builtin): Builtin =>
  (args, site, types) =>
    site.afterAll<Lazy, Lazy>(args, (known) => builtin(known, site, types));

/** Wraps a builtin that waits for every part of its one argument. */
const deep =
  (step: (value: Value, type: Type, site: Site) => Lazy, completion = complete): Builtin =>
  ([arg], site, { args: [type = BOTTOM] }) =>
    site.after<Value, Lazy>(completion(present(arg), type, site), (value) => step(value, type, site));

/** Wraps a builtin that waits for a list and for each of its elements, but not for their parts. */
const ofElements =
  (builtin: Builtin): Builtin =>
  ([list], site, types) =>
    site.after<Lazy, Lazy>(present(list), (known) => shallow(builtin)(asList(known), site, types));

/** Wraps a builtin such as `fold`, which waits for a function and a list, and calls the function for each element. */
const overList =
  (
    step: (
      call: (...args: Lazy[]) => Lazy,
      list: readonly Lazy[],
      rest: Lazy | undefined,
      site: Site,
      types: Signature,
    ) => Lazy,
  ): Builtin =>
  ([func, list, rest], site, types) =>
    site.choose<readonly Lazy[], Lazy>(
      "this loop",
      site.afterAll<Lazy, readonly Lazy[]>([present(func), present(list)], (known) => known),
      ([f, elements]) => {
        const params = types.args[0]?.kind === "func" ? types.args[0].params : [];
        const argTypes = params.length === 1 ? [elementType(types.args[1])] : params;
        return step((...args) => asCallable(f).call(args, site, argTypes), asList(elements), rest, site, types);
      },
      () => [rest ?? null],
    );

/** For `sortBy` and `groupBy`: waits for each element's key, and leaves the element pending. */
const byKey = (step: (keyed: (readonly [Value, Lazy])[], keyType: Type) => Lazy): Builtin =>
  overList((call, list, _, site, { args: [func] }) => {
    const keyType = func?.kind === "func" ? func.result : BOTTOM;
    const result = site.after<Value, Lazy>(
      complete(
        list.map((element) => call(element)),
        listOf(keyType),
        site,
      ),
      (keys) =>
        step(
          asList(keys).map((key, at) => [key, present(list[at])]),
          keyType,
        ),
    );
    return site.holding<Lazy>(result, () => list);
  });

function length(value: Lazy | undefined): number {
  if (typeof value === "string") return Buffer.byteLength(value);
  if (value instanceof FileValue || value instanceof ValueMap) return value.size;
  return value instanceof Dir ? value.length : asList(value).length;
}

function range(from: bigint, to: bigint): bigint[] {
  if (from > to) throw new ValueError(`range(${abridged(`${from}, ${to}`)}) starts after its end`);
  reserveList(to - from);
  // A range of huge ints needs memory for the digits of each, as well as for the list.
  const weight = from.toString(16).length >> 4;
  const list: bigint[] = [];
  for (let int = from; int < to; int++) {
    if (weight > 0) reserve(weight);
    list.push(int);
  }
  return list;
}

function zip(a: readonly Lazy[], b: readonly Lazy[]): Lazy {
  if (a.length !== b.length) throw new ValueError(`zip needs lists of one length, but has ${a.length} and ${b.length}`);
  reserve(a.length);
  return a.map((element, at) => [element, present(b[at])]);
}

const column = (pairs: readonly Lazy[], at: number): Lazy[] => pairs.map((pair) => itemOf(pair, at));

const mapOfPairs = ofElements((pairs, site, { result }) =>
  buildMap(column(pairs, 0), column(pairs, 1), keyTypeOf(result), site),
);
const mapOfDir = shallow(([dir], _, { args: [type = BOTTOM] }) =>
  mapFrom(entriesOf(present(dir), type), keyTypeOf(type)),
);

const listHas: Builtin = ([list, wanted], site, { args: [listType, wantedType = BOTTOM] }) => {
  const type = isKeySubtype(elementType(listType), wantedType) ? wantedType : elementType(listType);
  return site.after<Value, Lazy>(complete([present(list), [present(wanted)]], listOf(listOf(type)), site), (known) =>
    asList(itemOf(known, 0)).some((element) => valuesEqual(element, itemOf(itemOf(known, 1), 0), type)),
  );
};

/** Wraps a builtin such as `get`, which waits for a map or dir and for a key. */
const keyed =
  (step: (table: Lazy, key: Value, keyType: Type, fallback: Lazy | undefined) => Lazy): Builtin =>
  ([table, key, fallback], site, types) =>
    withKey(
      present(table),
      present(key),
      types.args,
      site,
      (known, itsKey, keyType) => step(known, itsKey, keyType, fallback),
      fallback,
    );

const tableHas = keyed((table, key, keyType) => find(table, key, keyType) !== undefined);

function groups(pairs: readonly (readonly [Value, Lazy])[], keyType: Type): Lazy {
  const found = new Map<KeyIdentity, [Value, Lazy[]]>();
  for (const [key, element] of pairs) {
    const identity = identify(key, keyType);
    const group = found.get(identity);
    if (group) group[1].push(element);
    else found.set(identity, [key, [element]]);
  }
  return mapFrom<Lazy>(found.values(), keyType);
}

function fail(message: Lazy | undefined, code?: bigint): never {
  throw new Panic(asString(message), code);
}

/** `try` is not here, since it must also catch what its argument's evaluation throws. */
export const BUILTINS: Readonly<Record<Exclude<BuiltinName, "try">, Builtin>> = {
  len: shallow(([value]) => BigInt(length(value))),
  int: shallow(([float]) => asFloat(float).toInt()),
  float: shallow(([int]) => Float.fromInt(asInt(int))),
  range: shallow(([from, to]) => range(asInt(from), asInt(to))),
  zip: shallow(([a, b]) => zip(asList(a), asList(b))),
  unzip: ofElements((pairs) => [column(pairs, 0), column(pairs, 1)]),
  flatten: ([list], site) =>
    site.after<Lazy, Lazy>(present(list), (lists) =>
      site.join<Lazy>(asList(lists), (known) => append(known.map(asList))),
    ),
  map: (args, site, types) => (types.args[0]?.kind === "dir" ? mapOfDir : mapOfPairs)(args, site, types),
  list: shallow(([table], _, { args: [type = BOTTOM] }) => entriesOf(present(table), type)),
  reduce: overList((call, list) => {
    if (list.length === 0) throw new ValueError("reduce of an empty list has no value; fold takes a start");
    return list.reduce((sum, element) => call(sum, element));
  }),
  fold: overList((call, list, start, _, { args, result }) => {
    if (list.length === 0 && !isSubtype(present(args[2]), result)) {
      throw new ValueError("fold of an empty list gives its start, which does not have the function's result type");
    }
    return list.reduce((sum, element) => call(sum, element), present(start));
  }),
  panic: shallow(([message]) => fail(message)),
  error: shallow(([code, message]) => fail(message, asInt(code))),
  trace: deep((value, type, { world, span }) => {
    if (isNewTrace())
      world.notify({ kind: "trace", text: printValue(value, type), position: span.source.position(span.start) });
    return value;
  }),
  delay: ([value], site) =>
    site.holding<Lazy>(
      site.later<Lazy>(() => present(value)),
      () => [present(value)],
    ),
  has: (args, site, types) => (types.args[0]?.kind === "list" ? listHas : tableHas)(args, site, types),
  get: keyed((table, key, keyType, fallback) => {
    const found = find(table, key, keyType);
    return found === undefined ? present(fallback) : found;
  }),
  without: keyed((table, key, keyType) =>
    table instanceof Dir
      ? dirFrom(table.entries().filter(([path]) => path !== key))
      : withoutKey(asMap(table), key, keyType),
  ),
  keys: shallow(([table], _, { args: [type = BOTTOM] }) => entriesOf(present(table), type).map(([key]) => key)),
  sort: deep((list, type) => asList(list).toSorted((a, b) => compareValues(a, b, elementType(type)))),
  sortBy: byKey((pairs, keyType) =>
    pairs.sort(([a], [b]) => compareValues(a, b, keyType)).map(([, element]) => element),
  ),
  groupBy: byKey(groups),
  show: deep((value, type) => {
    const text = printValue(value, type);
    reserve(text.length >> 4);
    return text;
  }),
  digest: deep(digestOf, completeForDigest),
};
