import fc from "fast-check";
import { expect, test } from "vitest";
import { Program } from "../../src/program.ts";
import { isSubtype, join, showType, typesEqual } from "../../types/index.ts";
import { plainType } from "../support/arbitraries.ts";
import { runs } from "../support/seeded.ts";

test("a join is a supertype of both, whichever comes first", () => {
  let joined = 0;
  fc.assert(
    fc.property(plainType, plainType, (a, b) => {
      const [one, other] = [join(a, b), join(b, a)];
      expect(one === undefined).toBe(other === undefined);
      if (!one || !other) return;
      joined++;
      expect([isSubtype(a, one), isSubtype(b, one), typesEqual(one, other)]).toEqual([true, true, true]);
    }),
    runs(10_000),
  );
  expect(joined).toBeGreaterThan(100);
});

test("a shown type reads back as the same type", () => {
  const program = new Program(undefined, "/");
  fc.assert(
    fc.property(plainType, (type) => {
      const read = program.expression(`"" as ${showType(type)}`).type;
      return isSubtype(type, read) && isSubtype(read, type);
    }),
    runs(500),
  );
});
