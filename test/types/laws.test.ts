import fc from "fast-check";
import { expect, test } from "vitest";
import { Program } from "../../src/program.ts";
import { isSubtype, join, showType, typesEqual } from "../../types/index.ts";
import { plainType, similarTypes } from "../support/arbitraries.ts";
import { runs } from "../support/seeded.ts";

test("a join is a supertype of both, whichever comes first", () => {
  let widened = 0;
  fc.assert(
    fc.property(fc.oneof(fc.tuple(plainType, plainType), similarTypes), ([a, b]) => {
      const [one, other] = [join(a, b), join(b, a)];
      expect(one === undefined).toBe(other === undefined);
      if (!one || !other) return;
      if (!typesEqual(a, b)) widened++;
      expect([isSubtype(a, one), isSubtype(b, one), typesEqual(one, other)]).toEqual([true, true, true]);
    }),
    runs(10_000),
  );
  expect(widened).toBeGreaterThan(500);
});

test("a shown type reads back as the same type", () => {
  const program = new Program(undefined, "/");
  fc.assert(
    fc.property(plainType, (type) => {
      const read = program.expression(`"" as ${showType(type)}`).type;
      expect([isSubtype(type, read), isSubtype(read, type)]).toEqual([true, true]);
    }),
    runs(500),
  );
});
