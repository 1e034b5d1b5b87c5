/** The syntax tree. Long chains of operators and of `else if` are flat, so that no walk of it needs a deep stack. */
import type { BasicType } from "../../types/type.ts";
import type { Float } from "../../values/float.ts";
import type { Range } from "./source.ts";

export interface Name extends Range {
  readonly text: string;
}

type Node<Kind extends string, Fields = unknown> = Range & { readonly kind: Kind } & Readonly<Fields>;

/** A field, a function's parameter, or an item of a tuple type. Neighbours may share one `type`. */
export interface Item {
  readonly name?: Name;
  readonly type: TypeExpr;
}

export interface NamedItem extends Item {
  readonly name: Name;
}

export type TypeExpr =
  | Node<"basic-type", { name: BasicType["kind"] }>
  | Node<"named-type", { path: readonly [Name, ...Name[]] }>
  | Node<"list-type", { element: TypeExpr }>
  | Node<"map-type", { key: TypeExpr; value: TypeExpr }>
  | Node<"struct-type" | "module-type", { fields: readonly NamedItem[] }>
  | Node<"tuple-type", { items: readonly Item[] }>
  | Node<"func-type", { params: readonly Item[]; result: TypeExpr }>
  | Node<"sum-type", { tags: readonly { readonly name: Name; readonly element?: TypeExpr }[] }>;

export type Pattern =
  | Node<"bind", { name: string }>
  | Node<"ignore">
  | Node<"tuple-pattern", { items: readonly Pattern[] }>
  | Node<"list-pattern", { items: readonly Pattern[]; rest?: Pattern }>
  | Node<"struct-pattern", { fields: readonly { readonly name: Name; readonly pattern: Pattern }[] }>
  | Node<"variant-pattern", { tag: string; element?: Pattern }>;

export type Operator =
  "~>" | "||" | "&&" | "==" | "!=" | "<" | "<=" | ">" | ">=" | "+" | "-" | "*" | "/" | "%" | "<<" | ">>";

/** One operator of a chain with its right operand. The range is the operator's. */
export interface Link extends Range {
  readonly operator: Operator;
  readonly operand: Expr;
}

/** `pattern <- source`, or with no pattern `if source`. */
export interface Clause {
  readonly pattern?: Pattern;
  readonly source: Expr;
}

export type NameExpr = Node<"name", { name: string }>;
export type Block = Node<"block", { declarations: readonly Declaration[]; result: Expr }>;
export type FuncExpr = Node<"func", { params: readonly NamedItem[]; resultType?: TypeExpr; body: Expr }>;
export type Call = Node<"call", { callee: Expr; args: readonly Expr[] }>;
export type Chain = Node<"chain", { first: Expr; links: readonly Link[] }>;
export type ListExpr = Node<"list", { elements: readonly Expr[]; spreads: readonly Expr[] }>;
export type MapExpr = Node<"map", { entries: readonly (readonly [Expr, Expr])[]; spreads: readonly Expr[] }>;
export type Comprehension = Node<"comprehension", { element: Expr; clauses: readonly Clause[] }>;
export type If = Node<"if", { branches: readonly (readonly [condition: Expr, body: Block])[]; otherwise: Block }>;
export type Switch = Node<"switch", { subject: Expr; cases: readonly (readonly [Pattern, Block])[] }>;
export type Make = Node<"make", { path: Name; args: readonly ValueDeclaration[] }>;
export type Index = Node<"index", { subject: Expr; index: Expr }>;
export type Slice = Node<"slice", { subject: Expr; from?: Expr; to?: Expr }>;
export type Select = Node<"select", { subject: Expr; field: Name }>;
/** `reads named "r.fq"`, which the checker allows only in a script's `{{ }}`. */
export type Named = Node<"named", { subject: Expr; name: Expr }>;

export interface ScriptText extends Range {
  /** One more than there are holes. */
  readonly fragments: readonly string[];
  /** Where each fragment lies in the source. */
  readonly fragmentRanges: readonly Range[];
  readonly holes: readonly Expr[];
}

export type Exec = Node<"exec", { settings: readonly ValueDeclaration[]; outputs: TypeExpr; script: ScriptText }>;

export type Expr =
  | Node<"literal", { value: bigint | Float | string | boolean }>
  | Node<"paren", { inner: Expr }>
  | Node<"tuple", { items: readonly Expr[] }>
  | Node<"struct", { fields: readonly { readonly name: Name; readonly value: Expr }[] }>
  | Node<"variant", { tag: string; element?: Expr }>
  | Node<"unary", { operator: "!" | "-"; operand: Expr }>
  | Node<"as", { subject: Expr; type: TypeExpr }>
  | NameExpr
  | Block
  | FuncExpr
  | Call
  | Chain
  | ListExpr
  | MapExpr
  | Comprehension
  | If
  | Switch
  | Make
  | Index
  | Slice
  | Select
  | Named
  | Exec;

/** `val`, `:=` and `func` alike, and the arguments of `make`, `exec` and `@requires`. */
export type ValueDeclaration = Node<
  "value",
  { pattern: Pattern; type?: TypeExpr; value: Expr; requires?: readonly ValueDeclaration[] }
>;

export type Declaration =
  | ValueDeclaration
  | Node<"alias", { name: Name; type: TypeExpr }>
  /** It did not parse. It may have meant to bind these names, so their uses are not errors too. */
  | Node<"broken", { names: readonly string[] }>;

export type Param = Node<"param", { name: Name; type?: TypeExpr; default?: Expr }>;

export interface ModuleTree {
  readonly params: readonly Param[];
  readonly declarations: readonly Declaration[];
  readonly comments: readonly Range[];
}

export const withoutParens = (expr: Expr): Expr => (expr.kind === "paren" ? withoutParens(expr.inner) : expr);

/** For a variable or a fixed part of one, such as `sample.reads[0]`: its name, and the rest as `path`. */
export function variableIn(written: Expr): { readonly name: string; readonly path: string } | undefined {
  if (written.kind === "name") return { name: written.name, path: "" };
  if (written.kind !== "select" && written.kind !== "index") return undefined;
  const whole = variableIn(withoutParens(written.subject));
  if (!whole) return undefined;
  if (written.kind === "select") return { ...whole, path: `${whole.path}.${written.field.text}` };
  const { index } = written;
  if (index.kind !== "literal" || typeof index.value === "object") return undefined;
  return { ...whole, path: `${whole.path}[${JSON.stringify(String(index.value))}]` };
}

export function subpatterns(pattern: Pattern): readonly Pattern[] {
  switch (pattern.kind) {
    case "tuple-pattern":
      return pattern.items;
    case "list-pattern":
      return pattern.rest ? [...pattern.items, pattern.rest] : pattern.items;
    case "struct-pattern":
      return pattern.fields.map((field) => field.pattern);
    case "variant-pattern":
      return pattern.element ? [pattern.element] : [];
    default:
      return [];
  }
}

export const boundNames = (pattern: Pattern): string[] =>
  pattern.kind === "bind" ? [pattern.name] : subpatterns(pattern).flatMap(boundNames);

/** The name that an argument of `make`, `exec` or `@requires` is given under. */
export const argumentName = ({ pattern }: ValueDeclaration): string => (pattern.kind === "bind" ? pattern.name : "_");
