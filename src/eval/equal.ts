import type { Type } from "../../types/type.ts";
import { present } from "../../util/present.ts";
import { entriesByDigest } from "../../values/digest.ts";
import { lookUp } from "../../values/map.ts";
import { asDir, asFile, asFloat, asList, asMap, asVariant, elementOf, fieldOf } from "../../values/narrow.ts";
import { PartCounter } from "./memory.ts";
import { isPending, type MaybePending } from "./pending.ts";
import type { Lazy, Site } from "./site.ts";

type Pair = readonly [left: Lazy, right: Lazy, type: Type];

/** The language's `==`. It goes from left to right, and needs nothing past the first difference. */
export function equal(left: Lazy, right: Lazy, type: Type, site: Site): MaybePending<boolean> {
  const unvisited: Pair[] = [[left, right, type]];
  const counter = new PartCounter();
  const proceed = (): MaybePending<boolean> => {
    for (let pair = unvisited.pop(); pair; pair = unvisited.pop()) {
      const [a, b, at] = pair;
      if (isPending(a) || isPending(b)) {
        return site.afterAll<Lazy, boolean>(
          [a, b],
          ([x, y]) => {
            unvisited.push([present(x), present(y), at]);
            return proceed();
          },
          () => [a, b, ...unvisited.map(([x, y]): Lazy => [x, y])],
        );
      }
      const parts = partsIfAlike(a, b, at);
      if (typeof parts === "boolean") {
        if (parts) continue;
        return false;
      }
      counter.add(parts.length);
      for (const part of parts.reverse()) unvisited.push(part);
    }
    return true;
  };
  return site.after(null, proceed);
}

/** Compares one level of two values. Gives the answer, or the parts that must be compared next. */
function partsIfAlike(a: Lazy, b: Lazy, type: Type): boolean | Pair[] {
  switch (type.kind) {
    case "float":
      return asFloat(a).compare(asFloat(b)) === 0;
    case "file":
      return asFile(a).hash === asFile(b).hash;
    case "dir":
      return asDir(a).equals(asDir(b));
    case "list":
    case "tuple": {
      const xs = asList(a);
      const ys = asList(b);
      const typeAt = (at: number): Type => (type.kind === "list" ? type.element : present(type.items[at]));
      return xs.length === ys.length && xs.map((x, at) => [x, present(ys[at]), typeAt(at)]);
    }
    case "map": {
      const pairs: Pair[] = [];
      if (asMap(a).size !== asMap(b).size) return false;
      for (const [key, x] of entriesByDigest(asMap(a), type.key)) {
        const y = lookUp(asMap(b), key, type.key);
        if (y === undefined) return false;
        pairs.push([x, y, type.value]);
      }
      return pairs;
    }
    case "struct":
      return type.fields.map((field) => [fieldOf(a, field.name), fieldOf(b, field.name), field.type]);
    case "sum": {
      const x = elementOf(a, type);
      const y = elementOf(b, type);
      return asVariant(a).tag === asVariant(b).tag && (!x || !y || [[x[0], y[0], x[1]]]);
    }
    default:
      return a === b;
  }
}
