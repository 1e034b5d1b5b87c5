/** What a piece of code could lead to if it were evaluated, as read from its syntax. `--until` asks this. */
import { Env } from "../../values/env.ts";
import type { Analysis, CheckedModule } from "../check/context.ts";
import { boundNames, type Declaration, type Expr, type Pattern } from "../syntax/tree.ts";

export interface Outline {
  /** The task names of its execs, and of those in the modules that it makes. */
  readonly execs: ReadonlySet<string>;
  /** The outer variables that it uses, each with the fields that it selects: `lib.Align` is `["lib", "Align"]`. */
  readonly variables: readonly (readonly [name: string, ...fields: string[]])[];
}

/** Code that has not been evaluated, such as the branches of an `if` that waits for its condition. */
export class DeferredCode {
  constructor(
    readonly outline: Outline,
    readonly scope: Env<unknown>,
  ) {}
}

/** An expression, alone or under a pattern that binds names for it. */
export type CodePart = Expr | readonly [Pattern | undefined, Expr];

/** The name of a task that is in no declaration. */
export const UNNAMED = "exec";

/** The name of the tasks in a declaration, such as `align.bam`. `outer` is that of the declaration around it. */
export function declarationName(outer: string, pattern: Pattern): string {
  const [name] = boundNames(pattern);
  return [outer === "Main" && name !== undefined ? "" : outer, name].filter(Boolean).join(".") || UNNAMED;
}

/** `name` is that of the declaration which holds the code. */
export function outlineOf(parts: readonly CodePart[], analysis: Analysis, name: string): Outline {
  const outliner = new Outliner(analysis);
  for (const part of parts) {
    const [pattern, expr] = "kind" in part ? [undefined, part] : part;
    outliner.expr(expr, binding(new Env(), pattern), name);
  }
  return outliner;
}

const moduleExecs = new WeakMap<CheckedModule, ReadonlySet<string>>();

/** The task names of all execs in a module and its imports. */
export function execsOf(module: CheckedModule): ReadonlySet<string> {
  const known = moduleExecs.get(module);
  if (known) return known;
  const outliner = new Outliner(module.analysis);
  for (const { name, node } of module.params) if (node.default) outliner.expr(node.default, new Env(), name);
  outliner.declarations(module.tree.declarations, new Env(), "");
  moduleExecs.set(module, outliner.execs);
  return outliner.execs;
}

/** The names that the code binds itself. */
type Locals = Env<true>;

function binding(locals: Locals, pattern: Pattern | undefined): Locals {
  for (const name of pattern ? boundNames(pattern) : []) locals.bind(name, true);
  return locals;
}

class Outliner implements Outline {
  readonly execs = new Set<string>();
  readonly variables: (readonly [string, ...string[]])[] = [];

  constructor(private readonly analysis: Analysis) {}

  /** Adds the names that they declare to `locals`. */
  declarations(declarations: readonly Declaration[], locals: Locals, outer: string): void {
    for (const declaration of declarations) {
      if (declaration.kind !== "value") continue;
      this.expr(declaration.value, locals, declarationName(outer, declaration.pattern));
      binding(locals, declaration.pattern);
    }
  }

  expr(expr: Expr, locals: Locals, name: string, fields: readonly string[] = []): void {
    const inner = locals.push();
    switch (expr.kind) {
      case "name":
        if (!locals.contains(expr.name) && !this.analysis.outputs.has(expr))
          this.variables.push([expr.name, ...fields]);
        break;
      case "select":
        this.expr(expr.subject, locals, name, [expr.field.text, ...fields]);
        break;
      case "block":
        this.declarations(expr.declarations, inner, name);
        this.expr(expr.result, inner, name);
        break;
      case "func":
        for (const param of expr.params) inner.bind(param.name.text, true);
        this.expr(expr.body, inner, name);
        break;
      case "comprehension":
        for (const { pattern, source } of expr.clauses) {
          this.expr(source, inner, name);
          binding(inner, pattern);
        }
        this.expr(expr.element, inner, name);
        break;
      case "switch":
        this.expr(expr.subject, locals, name);
        for (const [pattern, body] of expr.cases) this.expr(body, binding(locals.push(), pattern), name);
        break;
      default: {
        if (expr.kind === "exec") this.execs.add(name);
        const module = expr.kind === "make" ? this.analysis.imports.get(expr) : undefined;
        for (const exec of module ? execsOf(module) : []) this.execs.add(exec);
        for (const operand of operandsOf(expr)) if (operand) this.expr(operand, locals, name);
      }
    }
  }
}

type PlainExpr = Exclude<Expr, { kind: "name" | "select" | "block" | "func" | "comprehension" | "switch" }>;

/** The subexpressions of an expression that binds no name. */
function operandsOf(expr: PlainExpr): readonly (Expr | undefined)[] {
  switch (expr.kind) {
    case "literal":
      return [];
    case "paren":
      return [expr.inner];
    case "tuple":
      return expr.items;
    case "struct":
      return expr.fields.map(({ value }) => value);
    case "variant":
      return [expr.element];
    case "unary":
      return [expr.operand];
    case "as":
      return [expr.subject];
    case "call":
      return [expr.callee, ...expr.args];
    case "chain":
      return [expr.first, ...expr.links.map(({ operand }) => operand)];
    case "list":
      return [...expr.elements, ...expr.spreads];
    case "map":
      return [...expr.entries.flat(), ...expr.spreads];
    case "if":
      return [...expr.branches.flat(), expr.otherwise];
    case "make":
      return expr.args.map(({ value }) => value);
    case "index":
      return [expr.subject, expr.index];
    case "slice":
      return [expr.subject, expr.from, expr.to];
    case "named":
      return [expr.subject, expr.name];
    case "exec":
      return [...expr.settings.map(({ value }) => value), ...expr.script.holes];
  }
}
