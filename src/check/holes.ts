/** The rules for what stands in a script's `{{ }}`. */
import { nameProblem } from "../../exec/script-checks.ts";
import { isSubtype } from "../../types/subtype.ts";
import { STRING, type Type } from "../../types/type.ts";
import { type Expr, type Named, type ScriptText, variableIn, withoutParens } from "../syntax/tree.ts";
import { type Binding, type Context, type Scope, shown } from "./context.ts";

/** `outputs` are the bindings of the exec's outputs, in the order declared. */
export function checkHoles(context: Context, script: ScriptText, scope: Scope, outputs: readonly Binding[]): void {
  const holes = script.holes.map(withoutParens);
  const parts = holes.flatMap(scriptParts);
  for (const part of parts) context.scriptParts.set(part, outputs);
  for (const hole of holes) checkHole(context, hole, scope);
  if (!parts.some(({ kind }) => kind === "named")) return;
  const { analysis } = context;
  for (const part of parts)
    if (variableIn(part) && !analysis.outputs.has(part) && canBeNamed(analysis.typeOf(part)))
      analysis.nameable.add(part);
}

/**
 * The expressions in a hole whose values go straight into the script, such as `v` in `[("-V", v) | v <- vcfs]`. Only
 * there can an output or `named` stand, so no function or operator is ever given one.
 */
const scriptParts = (expr: Expr): Expr[] => [expr, ...passedOnBy(expr).flatMap(scriptParts)];

function passedOnBy(expr: Expr): readonly Expr[] {
  switch (expr.kind) {
    case "paren":
      return [expr.inner];
    case "named":
      return [expr.subject];
    case "tuple":
      return expr.items;
    case "list":
      return [...expr.elements, ...expr.spreads];
    case "comprehension":
      return [expr.element];
    case "variant":
      return expr.element ? [expr.element] : [];
    case "block":
      return [expr.result];
    case "if":
      return [...expr.branches.map(([, body]) => body), expr.otherwise];
    case "switch":
      return expr.cases.map(([, body]) => body);
    case "chain": {
      // `+` passes on the elements of lists, but it reads dirs.
      const isSum = expr.links.every(({ operator }) => operator === "+");
      return isSum ? [expr.first, ...expr.links.map(({ operand }) => operand)].filter(isWrittenAsList) : [];
    }
    default:
      return [];
  }
}

const isWrittenAsList = (expr: Expr): boolean => ["list", "comprehension"].includes(withoutParens(expr).kind);

function checkHole(context: Context, hole: Expr, scope: Scope): void {
  if (hole.kind === "call" && hole.callee.kind === "name" && hole.callee.name === "raw" && !scope.contains("raw")) {
    context.analysis.builtins.add(hole.callee);
    const types = hole.args.map((arg) => context.expr(arg, scope));
    if (types.length > 1 || !types.every((type) => isSubtype(type, STRING)))
      context.error(hole, "raw takes one string");
    return;
  }
  const type = context.expr(hole, scope);
  const unfit = unfitPart(type);
  if (unfit) {
    const found = unfit === type ? `is ${shown(type)}` : `holds ${shown(unfit)}`;
    context.error(
      hole,
      `a script takes files, dirs, strings, numbers and bools, and lists, tuples and #Some or #None of those, but this ${found}`,
    );
  }
  if (type.kind === "string" && startsWithHere(hole) && scope.lookup("here")?.role === "prelude") {
    context.warn(
      hole,
      'this keys the task on the path and not on what is there; use {{file(here + "/NAME")}} or {{dir(here)}}',
    );
  }
}

/** As in `{{here}}` and `{{here + "/ref.fa"}}`. */
export function startsWithHere(hole: Expr): boolean {
  const head = hole.kind === "chain" ? hole.first : hole;
  return head.kind === "name" && head.name === "here";
}

/** For `#Some(T) | #None`, or either tag alone, a list of T or an empty list. Undefined for any other type. */
function optionElements(type: Type): Type[] | undefined {
  if (type.kind !== "sum") return undefined;
  const isOption = type.tags.every(({ name, element }) => name === (element ? "Some" : "None"));
  return isOption ? type.tags.flatMap(({ element }) => element ?? []) : undefined;
}

const SCALARS: readonly Type["kind"][] = ["file", "dir", "int", "float", "bool", "string", "bottom"];

/** The first part of a type that cannot stand in a script. */
function unfitPart(type: Type): Type | undefined {
  if (SCALARS.includes(type.kind)) return undefined;
  const parts = type.kind === "list" ? [type.element] : type.kind === "tuple" ? type.items : optionElements(type);
  return parts ? parts.map(unfitPart).find(Boolean) : type;
}

const canBeNamed = (type: Type): boolean =>
  ["file", "dir", "bottom"].includes(type.kind) || (optionElements(type)?.every(canBeNamed) ?? false);

const SUBJECT_ADVICE: Partial<Record<Type["kind"], string>> = {
  list: '; name each element, as in [f named id + ".txt" | (id, f) <- files]',
  tuple: '; name its parts, as in ("-i", f named "in.txt")',
  string: "; file(…) gives the file at a path",
};

export function checkNamed(context: Context, expr: Named, scope: Scope): Type {
  const { subject, name } = expr;
  const type = context.expr(subject, scope);
  context.require(name, context.expr(name, scope), STRING, "a name");
  if (!context.scriptParts.has(expr)) {
    return context.error(
      expr,
      '`named` can only be used on what goes straight into a script, as in {{reads named "r.fq"}} or {{("-i", reads named "r.fq")}}',
    );
  }
  if (!canBeNamed(type)) {
    const advice = SUBJECT_ADVICE[type.kind] ?? "";
    return context.error(subject, `only a file or dir can be named, and this is ${shown(type)}${advice}`);
  }
  const literal = withoutParens(name);
  const problem = literal.kind === "literal" && typeof literal.value === "string" && nameProblem(literal.value);
  if (problem) context.error(name, problem);
  return type;
}
