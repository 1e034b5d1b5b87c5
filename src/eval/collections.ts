/** Lists and maps: literals, comprehensions, indices and slices. */
import { listOf, type Type } from "../../types/type.ts";
import { present } from "../../util/present.ts";
import { lookalikeHint, suggestion } from "../../util/spelling.ts";
import { abridged, plural } from "../../util/words.ts";
import { entriesByDigest } from "../../values/digest.ts";
import { Dir } from "../../values/dir.ts";
import { ValueError } from "../../values/error.ts";
import { checkListLength } from "../../values/limits.ts";
import { lookUp, mapFrom, mergeMaps } from "../../values/map.ts";
import { asInt, asList, asMap, itemOf, mistyped } from "../../values/narrow.ts";
import { printValue, quoteString } from "../../values/print.ts";
import { type MapEntry, type Value, ValueMap } from "../../values/value.ts";
import type { Comprehension, Index, ListExpr, MapExpr, Slice } from "../syntax/tree.ts";
import type { Code, Compiler, Scope } from "./code.ts";
import { complete } from "./complete.ts";
import { reserve } from "./memory.ts";
import { append } from "./operators.ts";
import { bindPattern } from "./patterns.ts";
import { isPending, type MaybePending } from "./pending.ts";
import { type Frame, type Lazy, Site } from "./site.ts";

/** A dir counts as a map from paths to files. */
export const keyTypeOf = (type: Type): Type =>
  type.kind === "map" ? type.key : { kind: type.kind === "dir" ? "string" : "bottom" };

/** The entries of a map or dir, in the order in which it enumerates. */
export function entriesOf(table: Lazy, type: Type): readonly MapEntry<Lazy>[] {
  const entries = table instanceof Dir ? table.entries() : entriesByDigest(asMap(table), keyTypeOf(type));
  reserve(entries.length);
  return entries;
}

/** Waits for the keys, and leaves the values pending. Where a key repeats, the later entry wins. */
export function buildMap(keys: readonly Lazy[], values: readonly Lazy[], keyType: Type, site: Site): Lazy {
  const map = site.after<Value, Lazy>(complete(keys, listOf(keyType), site), (known) => {
    reserve(values.length);
    return mapFrom(
      asList(known).map((key, at): MapEntry<Lazy> => [key, present(values[at])]),
      keyType,
    );
  });
  return site.holding<Lazy>(map, () => values, true);
}

/** Runs `step` once a map or dir and a key are both known. The key is taken at the map's key type, if it has one. */
export function withKey(
  table: Lazy,
  key: Lazy,
  types: readonly Type[],
  site: Site,
  step: (table: Lazy, key: Value, keyType: Type) => Lazy,
  fallback: Lazy = null,
): Lazy {
  const own = keyTypeOf(present(types[0]));
  const keyType = own.kind === "bottom" ? present(types[1]) : own;
  const known = complete(key, keyType, site);
  return site.afterAll<Lazy, Lazy>(
    [table, known],
    ([holder]) => step(present(holder), isPending(known) ? known.value : known, keyType),
    () => [table, fallback],
  );
}

export const find = (table: Lazy, key: Value, keyType: Type): Lazy | undefined =>
  table instanceof Dir ? table.get(String(key)) : lookUp(asMap(table), key, keyType);

export function compileList(compiler: Compiler, expr: ListExpr): Code {
  const elements = expr.elements.map((element) => compiler.expr(element));
  const spreads = expr.spreads.map((spread) => compiler.expr(spread));
  const span = compiler.span(expr);
  return (scope, frame) => {
    const own = elements.map((element) => element(scope, frame));
    if (spreads.length === 0) return own;
    const parts = [own, ...spreads.map((spread) => spread(scope, frame))];
    return new Site(span, frame).join<Lazy>(parts, (lists) => append(lists.map(asList)));
  };
}

export function compileMap(compiler: Compiler, expr: MapExpr): Code {
  const entries = expr.entries.map(([key, value]) => [compiler.expr(key), compiler.expr(value)] as const);
  const spreads = expr.spreads.map((spread) => compiler.expr(spread));
  const span = compiler.span(expr);
  const keyType = keyTypeOf(compiler.analysis.typeOf(expr));
  return (scope, frame) => {
    const site = new Site(span, frame);
    const pairs = entries.map(([key, value]) => [key(scope, frame), value(scope, frame)] as const);
    const own = buildMap(
      pairs.map(([key]) => key),
      pairs.map(([, value]) => value),
      keyType,
      site,
    );
    const parts = [own, ...spreads.map((spread) => spread(scope, frame))];
    return site.join<Lazy>(parts, (maps) => maps.map(asMap).reduce((earlier, later) => mergeMaps(later, earlier)));
  };
}

export function compileIndex(compiler: Compiler, expr: Index): Code {
  const subject = compiler.expr(expr.subject);
  const index = compiler.expr(expr.index);
  const span = compiler.span(expr);
  const types = [compiler.analysis.typeOf(expr.subject), compiler.analysis.typeOf(expr.index)];
  if (types[0]?.kind === "map") {
    const step = (map: Lazy, key: Value, keyType: Type): Lazy => {
      const found = find(map, key, keyType);
      if (found === undefined) throw missingKey(map, key, keyType);
      return found;
    };
    return (scope, frame) => withKey(subject(scope, frame), index(scope, frame), types, new Site(span, frame), step);
  }
  return (scope, frame) =>
    new Site(span, frame).afterAll<Lazy, Lazy>([subject(scope, frame), index(scope, frame)], ([list, at]) => {
      const { length } = asList(list);
      if (asInt(at) >= 0n && asInt(at) < length) return itemOf(list, Number(at));
      throw new ValueError(`index ${abridged(String(at))} is out of range for a list of ${plural(length, "element")}`);
    });
}

const MAX_KEYS_SEARCHED = 10_000;

function missingKey(map: Lazy, key: Value, keyType: Type): ValueError {
  // A key that is not ASCII may be there in another Unicode form, which nobody would find without a hint.
  const isSearchable =
    typeof key === "string" &&
    key.length < 200 &&
    map instanceof ValueMap &&
    (map.size < MAX_KEYS_SEARCHED || /\P{ASCII}/u.test(key));
  const keys = isSearchable
    ? asMap(map)
        .table.values()
        .map(([each]) => String(each))
    : [];
  const printed = printValue(key, keyType);
  const hint =
    (isSearchable && lookalikeHint(key, keys, quoteString)) || suggestion(printed, keys.map(quoteString).sort());
  return new ValueError(`the map has no key ${abridged(printed)}${hint}`);
}

export function compileSlice(compiler: Compiler, expr: Slice): Code {
  const parts = [expr.subject, expr.from, expr.to].map((part): Code => (part ? compiler.expr(part) : () => null));
  const span = compiler.span(expr);
  return (scope, frame) =>
    new Site(span, frame).afterAll<Lazy, Lazy>(
      parts.map((part) => part(scope, frame)),
      ([subject, from, to]) => {
        const list = asList(subject);
        const offset = (bound: bigint): number => Number(bound) + (bound < 0n ? list.length : 0);
        const start = from === null ? 0 : offset(asInt(from));
        const end = to === null ? list.length : offset(asInt(to));
        if (start < 0 || start > end || end > list.length) {
          throw new ValueError(
            `the slice [${abridged(`${from ?? ""}:${to ?? ""}`)}] is out of range for a list of ${plural(list.length, "element")}`,
          );
        }
        reserve(end - start);
        return list.slice(start, end);
      },
    );
}

/** The elements found so far. A part that waits for a pending source or condition holds its place among them. */
class ElementCollector {
  readonly #parts: MaybePending<readonly Lazy[]>[] = [];
  /** The elements found since the last pending part. */
  #latest: Lazy[] = [];

  add(element: Lazy): void {
    checkListLength(this.#latest.push(element));
  }

  addLater(part: MaybePending<readonly Lazy[]>): void {
    this.#parts.push(this.#latest, part);
    this.#latest = [];
  }

  finish(site: Site): MaybePending<readonly Lazy[]> {
    return this.#parts.length === 0 ? this.#latest : site.join([...this.#parts, this.#latest], append);
  }
}

/** What a comprehension goes over: a list's elements, or the entries of a map or dir. */
function itemsOf(source: Lazy, type: Type): readonly Lazy[] {
  if (type.kind === "bottom") return mistyped("none");
  return type.kind === "list" ? asList(source) : entriesOf(source, type);
}

/** Runs the clauses of a comprehension from one of them on, and collects the elements that they give. */
type ClauseCode = (scope: Scope, frame: Frame, collector: ElementCollector) => void;

export function compileComprehension(compiler: Compiler, expr: Comprehension): Code {
  const { source: text } = compiler.analysis;
  const element = compiler.expr(expr.element);
  const whole = compiler.span(expr);
  const runClauses = expr.clauses.reduceRight<ClauseCode>(
    (next, { pattern, source }, at) => {
      const rest = compiler.deferred(() => [[pattern, { ...expr, clauses: expr.clauses.slice(at + 1) }]]);
      const subject = compiler.expr(source);
      const span = compiler.span(source);
      const type = compiler.analysis.typeOf(source);
      const withKnown = (known: Lazy, scope: Scope, frame: Frame, collector: ElementCollector): void => {
        if (!pattern) {
          if (known === true) next(scope, frame, collector);
          return;
        }
        let number = 0;
        for (const item of itemsOf(known, type)) {
          const inner = scope.push();
          const iteration = frame.iteration(item, number++);
          reserve(4);
          bindPattern(pattern, item, inner, text, iteration);
          next(inner, iteration, collector);
        }
      };
      return (scope, frame, collector) => {
        const value = subject(scope, frame);
        if (!isPending(value)) return withKnown(value, scope, frame, collector);
        const site = new Site(span, frame);
        const later = site.choose<Lazy, readonly Lazy[]>(
          "this comprehension",
          value,
          (known) => {
            const part = new ElementCollector();
            withKnown(known, scope, frame, part);
            return part.finish(site);
          },
          () => [rest(scope)],
        );
        return collector.addLater(later);
      };
    },
    (scope, frame, collector) => collector.add(element(scope, frame)),
  );
  return (scope, frame) => {
    const site = new Site(whole, frame);
    return site.after<null, Lazy>(null, () => {
      const collector = new ElementCollector();
      runClauses(scope, frame, collector);
      return collector.finish(site);
    });
  };
}
