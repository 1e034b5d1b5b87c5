import type { Type } from "../../types/type.ts";
import { present } from "../../util/present.ts";
import { mapValues } from "../../values/map.ts";
import { asList, asMap, asVariant, elementOf, fieldOf, itemOf } from "../../values/narrow.ts";
import { type Value, Variant } from "../../values/value.ts";
import { Closure } from "./closure.ts";
import { PartCounter } from "./memory.ts";
import { isPending, latest, type MaybePending, Pending } from "./pending.ts";
import type { Lazy, Site } from "./site.ts";

/** Completes a value: waits, in parallel, for every pending part of it. Fields that `type` hides are left alone. */
export const complete = (value: Lazy, type: Type, site: Site): MaybePending<Value> =>
  completeWith(value, type, site, false);

/** As `complete`, and also what the functions in the value capture, which their digests are made from. */
export const completeForDigest = (value: Lazy, type: Type, site: Site): MaybePending<Value> =>
  completeWith(value, type, site, true);

/** The complete value, if all its parts are known by now. It demands nothing, and like `latest` depends on timing. */
export function completeSoFar(value: Lazy, type: Type): Value | undefined {
  let isComplete = true;
  const rewriter: Rewriter = new Rewriter(false, (part, partType) => {
    const known = latest<Lazy>(part);
    isComplete &&= !isPending(known);
    return isComplete ? rewriter.rewrite(known, partType) : part;
  });
  const rewritten = rewriter.rewrite(value, type);
  return isComplete ? (rewritten as Value) : undefined;
}

const LEAVES: ReadonlySet<Type["kind"]> = new Set([
  "int",
  "float",
  "string",
  "bool",
  "unit",
  "file",
  "dir",
  "data",
  "bottom",
]);

function completeWith(value: Lazy, type: Type, site: Site, withCaptures: boolean): MaybePending<Value> {
  // The casts say what the walk has made sure of: nothing that the type shows is pending.
  if (LEAVES.has(type.kind)) return value as MaybePending<Value>;
  if (isPending(value)) return site.after<Lazy, Value>(value, (known) => completeWith(known, type, site, withCaptures));
  const needs: Pending<unknown>[] = [];
  try {
    new Rewriter(withCaptures, (part, partType) => {
      const need = completeWith(part, partType, site, withCaptures);
      if (isPending(need)) needs.push(need);
      return part;
    }).rewrite(value, type);
  } catch (error) {
    throw site.placeError(error);
  }
  if (needs.length === 0) return value as Value;
  return new Pending(site, needs, () => {
    let next = 0;
    return new Rewriter(withCaptures, () => present(needs[next++]).value as Lazy).rewrite(value, type) as Value;
  });
}

/** Replaces a value's pending parts, always in the same order, and copies only what changes. */
class Rewriter {
  readonly #parts = new PartCounter();

  constructor(
    private readonly withCaptures: boolean,
    private readonly replace: (part: Pending<Lazy>, type: Type) => Lazy,
  ) {}

  rewrite(value: Lazy, type: Type): Lazy {
    if (isPending(value)) return this.replace(value, type);
    switch (type.kind) {
      case "list":
        return this.#each(asList(value), () => type.element);
      case "tuple":
        return this.#each(asList(value), (at) => present(type.items[at]));
      case "map": {
        const before = asMap(value)
          .table.values()
          .map(([, held]) => held);
        const after = this.#each(before, () => type.value);
        let next = 0;
        return after === before ? value : mapValues(asMap(value), () => itemOf<Lazy>(after, next++));
      }
      case "struct":
      case "module": {
        const before = type.fields.map(({ name }) => fieldOf(value, name));
        const after = this.#each(before, (at) => present(type.fields[at]).type);
        return after === before ? value : new Map(type.fields.map(({ name }, at) => [name, present(after[at])]));
      }
      case "sum": {
        const element = elementOf(value, type);
        const rewritten = element && this.rewrite(...element);
        return rewritten === element?.[0] ? value : new Variant(asVariant(value).tag, rewritten);
      }
      case "func": {
        if (!this.withCaptures || !(value instanceof Closure)) return value;
        const captures = value.captures();
        const before = captures.map((capture) => capture.value);
        const after = this.#each(before, (at) => present(captures[at]).type);
        return after === before ? value : value.capturing(after);
      }
      default:
        return value;
    }
  }

  #each(parts: readonly Lazy[], typeAt: (at: number) => Type): readonly Lazy[] {
    this.#parts.add(parts.length);
    let copy: Lazy[] | undefined;
    for (let at = 0; at < parts.length; at++) {
      const part = this.rewrite(present(parts[at]), typeAt(at));
      if (part === parts[at]) continue;
      copy ??= [...parts];
      copy[at] = part;
    }
    return copy ?? parts;
  }
}
