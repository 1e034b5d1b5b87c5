import fc from "fast-check";
import {
  BOOL,
  DIR,
  FILE,
  FLOAT,
  INT,
  listOf,
  mapOf,
  STRING,
  structOf,
  sumOf,
  type Type,
  tupleOf,
} from "../../types/type.ts";
import { parseFloatText } from "../../values/decimal.ts";
import { dirFrom } from "../../values/dir.ts";
import { FileValue } from "../../values/file.ts";
import { mapFrom } from "../../values/map.ts";
import { type Value, Variant } from "../../values/value.ts";

const someOf = (names: string[], type: fc.Arbitrary<Type>) =>
  fc
    .shuffledSubarray(names, { minLength: 1 })
    .chain((chosen) => fc.tuple(...chosen.map((name) => type.map((each) => ({ name, type: each })))));

/** Types that `==` takes. */
export const plainType: fc.Arbitrary<Type> = fc.letrec<{ type: Type }>((tie) => ({
  type: fc.oneof(
    { maxDepth: 3, depthSize: "small" },
    fc.constantFrom(INT, FLOAT, STRING, BOOL, FILE, DIR),
    tie("type").map(listOf),
    fc.tuple(tie("type"), tie("type")).map(([key, value]) => mapOf(key, value)),
    fc.tuple(tie("type"), tie("type")).map((items) => tupleOf(...items)),
    someOf(["a", "b", "c"], tie("type")).map(structOf),
    someOf(["A", "B", "C"], tie("type")).map((tags) =>
      sumOf(tags.map(({ name, type }) => (name === "A" ? { name } : { name, element: type }))),
    ),
  ),
})).type;

const membersOf = (pairs: [Type, Type][], side: 0 | 1) =>
  fc.shuffledSubarray(
    pairs.map((pair, at) => ({ name: `m${at}`, type: pair[side] })),
    { minLength: 1 },
  );

/** Two types of one shape, with differing fields and tags. Two independent types seldom match below their top. */
export const similarTypes: fc.Arbitrary<[Type, Type]> = fc.letrec<{ pair: [Type, Type] }>((tie) => {
  const members = fc
    .array(tie("pair"), { minLength: 1, maxLength: 3 })
    .chain((pairs) => fc.tuple(membersOf(pairs, 0), membersOf(pairs, 1)));
  const asSum = (tags: { name: string; type: Type }[]) =>
    sumOf(tags.map(({ name, type }) => ({ name, element: type })));
  return {
    pair: fc.oneof(
      { maxDepth: 3, depthSize: "medium" },
      fc.constantFrom<[Type, Type]>([INT, INT], [STRING, STRING], [FILE, FILE], [INT, STRING]),
      tie("pair").map(([a, b]) => [listOf(a), listOf(b)]),
      fc.tuple(tie("pair"), tie("pair")).map(([key, value]) => [mapOf(key[0], value[0]), mapOf(key[1], value[1])]),
      fc.tuple(tie("pair"), tie("pair")).map(([x, y]) => [tupleOf(x[0], y[0]), tupleOf(x[1], y[1])]),
      members.map((both) => both.map(structOf)),
      members.map((both) => both.map(asSum)),
    ),
  };
}).pair;

const file = fc.constantFrom("a", "b").map((digit) => new FileValue(digit.repeat(64) as never, 1));

/** From few enough choices that equal values, and values that share a digest, come up often. */
export function valueAt(type: Type): fc.Arbitrary<Value> {
  switch (type.kind) {
    case "int":
      return fc.constantFrom(0n, 1n, -1n, 256n, 2n ** 70n);
    case "float":
      return fc
        .constantFrom("0", "-0", "1.00000000001", "1.00000000002", "-1e400")
        .map((text) => parseFloatText(text) ?? null);
    case "string":
      return fc.constantFrom("", "a", "a\x03", "\uff5e", "😀");
    case "bool":
      return fc.boolean();
    case "file":
      return file;
    case "dir":
      return fc.array(fc.tuple(fc.constantFrom("a", "b/c"), file), { maxLength: 2 }).map(dirFrom);
    case "list":
      return fc.array(valueAt(type.element), { maxLength: 2 });
    case "map":
      return fc
        .array(fc.tuple(valueAt(type.key), valueAt(type.value)), { maxLength: 2 })
        .map((entries) => mapFrom(entries, type.key));
    case "tuple":
      return fc.tuple(...type.items.map(valueAt));
    case "struct":
      return fc
        .tuple(...type.fields.map((field) => valueAt(field.type).map((value) => [field.name, value] as const)))
        .map((fields) => new Map(fields));
    case "sum":
      return fc.oneof(
        ...type.tags.map(({ name, element }) =>
          (element ? valueAt(element) : fc.constant(undefined)).map((value) => new Variant(name, value)),
        ),
      );
    default:
      return fc.constant(null);
  }
}

export const threeValues = plainType.chain((type) =>
  fc.tuple(fc.constant(type), valueAt(type), valueAt(type), valueAt(type)),
);
