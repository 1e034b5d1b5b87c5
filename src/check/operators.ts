import { join } from "../../types/join.ts";
import { labelsOf } from "../../types/labels.ts";
import { isKeySubtype } from "../../types/subtype.ts";
import { holds, isComparable } from "../../types/traits.ts";
import { BOOL, BOTTOM, type Type } from "../../types/type.ts";
import type { Chain, Link, Operator } from "../syntax/tree.ts";
import { advice, type Context, type Scope, shown } from "./context.ts";

const NUMBERS = ["int", "float"] as const;
const ORDERED = [...NUMBERS, "string"] as const;

const OPERAND_KINDS: Readonly<Record<Exclude<Operator, "~>" | "==" | "!=">, readonly Type["kind"][]>> = {
  "||": ["bool"],
  "&&": ["bool"],
  "<": ORDERED,
  "<=": ORDERED,
  ">": ORDERED,
  ">=": ORDERED,
  "+": [...ORDERED, "list", "map", "dir"],
  "-": NUMBERS,
  "*": NUMBERS,
  "/": NUMBERS,
  "%": ["int"],
  "<<": ["int"],
  ">>": ["int"],
};

const GIVES_BOOL: readonly Operator[] = ["||", "&&", "==", "!=", "<", "<=", ">", ">="];

export function checkChain(context: Context, chain: Chain, scope: Scope): Type {
  let left = context.expr(chain.first, scope);
  for (const link of chain.links) {
    const right = context.expr(link.operand, scope);
    const operands = operandType(context, link, left, right);
    context.analysis.types.set(link, operands);
    left = link.operator === "~>" ? right : GIVES_BOOL.includes(link.operator) ? BOOL : operands;
  }
  return left;
}

/** The type at which `==` compares the two. One may be narrower, as `#A` or `[]` is, but no field may be hidden. */
function comparisonType(a: Type, b: Type): Type | undefined {
  if (isKeySubtype(a, b) || isKeySubtype(b, a)) return isKeySubtype(a, b) ? b : a;
  // Each may have an empty list where the other has not. To join sums as well would let a misspelt tag pass.
  const both = join(a, b);
  return both && !holds(both, "sum") && isKeySubtype(a, both) && isKeySubtype(b, both) ? both : undefined;
}

const isContent = ({ kind }: Type): boolean => kind === "file" || kind === "dir";

/** Whoever adds a string and a file takes the file for its path, which it has only inside a script. */
function pathAdvice(left: Type, right: Type): string {
  const noPath = ({ kind }: Type): string => `; a ${kind} has a path only in a script`;
  if (left.kind === "string" && isContent(right))
    return `${noPath(right)}, where a tuple puts a flag before it: {{("-V", f)}}, or {{[("-V", f) | f <- files]}}`;
  if (!isContent(left) || right.kind !== "string") return "";
  return `${noPath(left)}, where you can ${left.kind === "dir" ? "write {{d}}/name" : 'choose it: {{f named "a.bam"}}'}`;
}

function operandType(context: Context, link: Link, left: Type, right: Type): Type {
  const { operator } = link;
  if (operator === "~>") return left;
  const isEquality = operator === "==" || operator === "!=";
  const type = isEquality ? comparisonType(left, right) : join(left, right);
  if (!type) {
    const hint =
      (operator === "+" && pathAdvice(left, right)) || advice(right, left, "one") || advice(left, right, "one");
    return context.error(
      link,
      `${operator} needs operands of one type, but has ${shown(left)} and ${shown(right)}${hint}`,
    );
  }
  if (type.kind === "bottom") return BOTTOM;
  if (isEquality) return isComparable(type) ? type : context.error(link, `${operator} cannot compare ${shown(type)}`);
  const kinds = OPERAND_KINDS[operator];
  if (!kinds.includes(type.kind))
    return context.error(link, `${operator} takes ${kinds.map((kind) => `${kind}s`).join(", ")}, not ${shown(type)}`);
  // The result is a new value, and not the output that an operand was labelled as.
  return labelsOf(type).length === 0 ? type : { ...type, label: undefined, joinedLabels: undefined };
}
