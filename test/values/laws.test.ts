import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { restoreValue, storeValue } from "../../exec/records/stored-value.ts";
import { INT, STRING, UNIT } from "../../types/index.ts";
import { dirFrom } from "../../values/dir.ts";
import { compareValues, digestOf, Env, FileValue, sumDirs, valuesEqual } from "../../values/index.ts";
import { Layers } from "../../values/layers.ts";
import { identify } from "../../values/map.ts";
import { threeValues } from "../support/arbitraries.ts";
import { runs } from "../support/seeded.ts";

test("the digests that Reflow publishes", () => {
  expect(digestOf(12345n, INT)).toMatch(/^sha256:499fb000.*cfff454b$/);
  expect(digestOf("hello", STRING)).toMatch(/^sha256:0b4d354d.*9eb00ffe$/);
  expect(digestOf(null, UNIT)).toMatch(/^sha256:ca358758.*005ee879$/);
});

test("the order is total", () => {
  fc.assert(
    fc.property(threeValues, ([type, a, b, c]) => {
      const order = (x, y) => Math.sign(compareValues(x, y, type)) + 0;
      expect(order(a, a) === 0).toBe(true);
      expect(order(a, b) + order(b, a) === 0).toBe(true);
      if (order(a, b) <= 0 && order(b, c) <= 0) expect(order(a, c)).toBeLessThanOrEqual(0);
    }),
    runs(3000),
  );
});

test("values that the order takes as equal are one key, with one digest", () => {
  let equal = 0;
  fc.assert(
    fc.property(threeValues, ([type, a, b]) => {
      const isSame = compareValues(a, b, type) === 0;
      expect(identify(a, type) === identify(b, type)).toBe(isSame);
      if (!isSame) return;
      equal++;
      expect([digestOf(a, type), valuesEqual(a, b, type)]).toEqual([digestOf(b, type), true]);
    }),
    runs(3000),
  );
  expect(equal).toBeGreaterThan(200);
});

test("a value comes back from a run's record as it went in", () => {
  fc.assert(
    fc.property(threeValues, ([type, value]) => {
      const restored = restoreValue(JSON.parse(JSON.stringify(storeValue(value, type))), type);
      expect(compareValues(restored, value, type) === 0).toBe(true);
    }),
    runs(1000),
  );
});

test("merging tables changes no earlier version", () => {
  const step = fc.tuple(fc.nat(), fc.nat(), fc.array(fc.tuple(fc.nat(12), fc.nat())));
  fc.assert(
    fc.property(fc.array(step, { maxLength: 25 }), (steps) => {
      const versions = [[new Layers(new Map<number, number>()), new Map<number, number>()] as const];
      for (const [left, right, entries] of steps) {
        versions.push([new Layers(new Map(entries)), new Map(entries)]);
        const [[a, modelA], [b, modelB]] = [versions[left % versions.length], versions[right % versions.length]];
        versions.push([a.merge(b), new Map([...modelA, ...modelB])]);
      }
      for (const [table, model] of versions) {
        expect([table.size, new Map(table.entries())]).toEqual([model.size, model]);
        for (let key = 0; key <= 12; key++) expect(table.get(key)).toBe(model.get(key));
      }
    }),
    runs(200),
  );
});

describe("Dir", () => {
  const file = new FileValue("0".repeat(64) as never, 0);
  const dir = (...paths: string[]) => dirFrom(paths.map((path) => [path, file]));

  test.each(["/a", "a/", "a//b", "./a", "a/../b", "", "a\0"])("refuses the path %j", (path) => {
    expect(() => dir(path)).toThrow(/cannot be a path/);
  });

  test("refuses a path that is both a file and a folder, from either side of a sum", () => {
    expect(() => dir("a", "a/b")).toThrow(/"a" is both/);
    expect(() => dir("a/b", "c").plus(dir("a"))).toThrow(/"a" is both/);
    expect(() => dir("a", "c").plus(dir("a/b/c"))).toThrow(/"a" is both/);
  });

  test("sums 100,000 dirs", () => {
    expect(sumDirs(Array.from({ length: 100_000 }, (_, at) => dir(`d/${at}`))).length).toBe(100_000);
  });
});

describe("Env", () => {
  test("looks outward, and tells how far", () => {
    const outer = new Env<number>().bind("a", 1).bind("b", 2);
    const inner = outer.push().bind("a", 3);
    expect(["a", "b", "c"].map((name) => [inner.lookup(name), inner.level(name), inner.contains(name)])).toEqual([
      [3, 0, true],
      [2, 1, true],
      [undefined, -1, false],
    ]);
    const joined = inner.concat(new Env<number>().bind("a", 4).bind("c", 5));
    expect([joined.lookup("a"), joined.lookup("c"), joined.level("c"), outer.lookup("a")]).toEqual([3, 5, 2, 1]);
  });

  test.each([1, 20])("keeps a digest in the scope that owns it until it is rebound, among %i names", (count) => {
    const outer = new Env<number>();
    for (let at = 0; at < count; at++) outer.bind(`n${at}`, 7);
    const computed: number[] = [];
    const digest = (env: Env<number>) => env.digest("n0", (value) => Uint8Array.of(computed.push(value)));
    for (const env of [outer.push(), outer.push(), outer]) digest(env);
    digest(outer.bind("n0", 8).push());
    expect(computed).toEqual([7, 8]);
  });
});
