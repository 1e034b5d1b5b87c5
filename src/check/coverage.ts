/** Whether a `switch` covers every value, by the usefulness test of Maranget's "Warnings for pattern matching". */
import { holds } from "../../types/traits.ts";
import type { Type } from "../../types/type.ts";
import type { Pattern, Switch } from "../syntax/tree.ts";
import type { Context } from "./context.ts";

/** A pattern as a constructor and its parts. Undefined matches anything. A list is `nil`, or `cons` of head and tail. */
type Shape = { readonly name: string; readonly parts: readonly Shape[] } | undefined;
type Row = readonly Shape[];

/** A type's constructors, each with the types of its parts. None where values cannot be taken apart. */
function constructorsOf(type: Type): [name: string, parts: readonly Type[]][] {
  switch (type.kind) {
    case "tuple":
      return [["tuple", type.items]];
    case "struct":
      return [["struct", type.fields.map((field) => field.type)]];
    case "list":
      return [
        ["nil", []],
        ["cons", [type.element, type]],
      ];
    case "sum":
      return type.tags.map(({ name, element }) => [`#${name}`, element ? [element] : []]);
    default:
      return [];
  }
}

function shapeOf(pattern: Pattern | undefined, type: Type): Shape {
  if (pattern?.kind === "tuple-pattern" && type.kind === "tuple") {
    return { name: "tuple", parts: type.items.map((item, at) => shapeOf(pattern.items[at], item)) };
  }
  if (pattern?.kind === "struct-pattern" && type.kind === "struct") {
    const given = new Map(pattern.fields.map((field) => [field.name.text, field.pattern]));
    return { name: "struct", parts: type.fields.map((field) => shapeOf(given.get(field.name), field.type)) };
  }
  if (pattern?.kind === "list-pattern" && type.kind === "list") {
    return pattern.items.reduceRight<Shape>(
      (tail, item) => ({ name: "cons", parts: [shapeOf(item, type.element), tail] }),
      pattern.rest ? shapeOf(pattern.rest, type) : { name: "nil", parts: [] },
    );
  }
  if (pattern?.kind !== "variant-pattern" || type.kind !== "sum") return undefined;
  const element = type.tags.find(({ name }) => name === pattern.tag)?.element;
  return { name: `#${pattern.tag}`, parts: element ? [shapeOf(pattern.element, element)] : [] };
}

function showShape(shape: Shape, type: Type): string {
  if (!shape) return "_";
  const types = constructorsOf(type).find(([name]) => name === shape.name)?.[1] ?? [];
  const parts = types.map((part, at) => showShape(shape.parts[at], part));
  if (type.kind === "struct") return `{${type.fields.map(({ name }, at) => `${name}: ${parts[at]}`).join(", ")}}`;
  if (type.kind === "tuple") return `(${parts.join(", ")})`;
  if (type.kind === "sum") return shape.name + parts.map((part) => `(${part})`).join("");
  const [head, tail = ""] = parts;
  if (head === undefined) return "[]";
  return `[${head}${tail === "[]" ? "]" : tail === "_" ? ", ...]" : `, ${tail.slice(1)}`}`;
}

/** The test can take exponential time, so it gives up past these. */
const MAX_STEPS = 20_000_000;
const MAX_DEPTH = 1000;
class TooIntricate extends Error {}

class Search {
  #steps = 0;

  /** Values that `row` matches and none of `rows` does, if there are any. */
  uncovered(rows: readonly Row[], row: Row, types: readonly Type[], depth = 0): Row | undefined {
    const [type, ...otherTypes] = types;
    if (rows.length === 0) return row;
    if (!type) return undefined;
    this.#steps += (rows.length + 10) * types.length;
    if (this.#steps > MAX_STEPS || depth > MAX_DEPTH) throw new TooIntricate();

    const [head, ...others] = row;
    const constructors = constructorsOf(type);
    const used = new Set(rows.map(([first]) => first?.name));
    const unused = constructors.find(([name]) => !used.has(name));
    if (!head && (unused || constructors.length === 0)) {
      const open = rows.filter(([first]) => !first).map((each) => each.slice(1));
      const rest = this.uncovered(open, others, otherTypes, depth + 1);
      const isTelling = unused && open.length < rows.length;
      return rest && [isTelling ? { name: unused[0], parts: [] } : undefined, ...rest];
    }
    for (const [name, parts] of constructors) {
      if (head && head.name !== name) continue;
      const expand = ([first, ...rest]: Row): Row => [...parts.map((_, at) => first?.parts[at]), ...rest];
      const rivals = rows.filter(([first]) => !first || first.name === name).map(expand);
      const found = this.uncovered(rivals, expand(row), [...parts, ...otherTypes], depth + 1);
      if (found) return [{ name, parts: found.slice(0, parts.length) }, ...found.slice(parts.length)];
    }
    return undefined;
  }
}

/** For a switch whose patterns all fit its subject. */
export function checkCoverage(context: Context, node: Switch, subject: Type): void {
  if (subject.kind === "bottom") return;
  const keyword = { start: node.start, end: node.subject.end };
  const search = new Search();
  const rows: Row[] = [];
  try {
    for (const [pattern] of node.cases) {
      const row = [shapeOf(pattern, subject)];
      if (!search.uncovered(rows, row, [subject]) && !holds(subject, "bottom")) {
        context.error(pattern, "this case is unreachable: those before it match all that it does");
      }
      rows.push(row);
    }
    const missing = search.uncovered(rows, [undefined], [subject]);
    if (missing)
      context.error(keyword, `this switch is not exhaustive: no case matches ${showShape(missing[0], subject)}`);
  } catch (error) {
    if (!(error instanceof TooIntricate)) throw error;
    context.error(keyword, "this switch has too many combinations to check; split it into several");
  }
}
