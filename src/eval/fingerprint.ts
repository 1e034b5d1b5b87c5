/** A function's code without its layout and local names, for its digest. */
import { sha256 } from "@noble/hashes/sha2.js";
import { digestedFields, partsOf } from "../../types/traits.ts";
import type { Field, Type } from "../../types/type.ts";
import { Env } from "../../values/env.ts";
import { identify } from "../../values/map.ts";
import type { Analysis, CheckedModule } from "../check/context.ts";
import {
  argumentName,
  type Declaration,
  type Expr,
  type FuncExpr,
  type Pattern,
  subpatterns,
  type ValueDeclaration,
  withoutParens,
} from "../syntax/tree.ts";

export interface Fingerprint {
  readonly code: Uint8Array;
  /** The outer names that it uses, in order of first use. */
  readonly captures: readonly Field[];
}

type Locals = Env<number>;

export function fingerprint(func: FuncExpr, analysis: Analysis): Fingerprint {
  const serializer = new CodeSerializer(analysis);
  serializer.expr(func, new Env());
  return { code: serializer.digest(), captures: [...serializer.captures.values()] };
}

const moduleDigests = new WeakMap<CheckedModule, string>();

function moduleDigest(module: CheckedModule): string {
  let digest = moduleDigests.get(module);
  if (digest === undefined) {
    const serializer = new CodeSerializer(module.analysis);
    serializer.module(module);
    digest = [serializer.digest().join(), ...serializer.captures.keys()].join(" ");
    moduleDigests.set(module, digest);
  }
  return digest;
}

function serializeType(type: Type): string {
  const members =
    type.kind === "struct" || type.kind === "module"
      ? digestedFields(type.fields)
      : type.kind === "sum"
        ? type.tags.map(({ name, element }) => ({ name, type: element }))
        : undefined;
  const parts =
    members?.map((member) => `${member.name} ${member.type ? serializeType(member.type) : ""}`).sort() ??
    partsOf(type).map(serializeType);
  return `${type.kind}(${parts.join()})`;
}

/** Writes each node after its parts, so that parentheses leave no trace. */
class CodeSerializer {
  readonly captures = new Map<string, Field & { readonly number: number }>();
  readonly #tokens: (string | number)[] = [];
  #locals = 0;

  constructor(private readonly analysis: Analysis) {}

  digest(): Uint8Array {
    return sha256(new TextEncoder().encode(JSON.stringify(this.#tokens)));
  }

  module({ params, tree, type }: CheckedModule): void {
    const locals = new Env<number>();
    for (const { name, node, type: paramType } of params) {
      if (node.default) this.expr(node.default, locals);
      this.#write("param", name, serializeType(paramType));
      locals.bind(name, this.#locals++);
    }
    this.#declarations(tree.declarations, locals);
    for (const { name } of type.fields) this.#write("export", name, locals.lookup(name) ?? -1);
  }

  expr(written: Expr, locals: Locals): void {
    const expr = withoutParens(written);
    const details = this.#parts(expr, locals);
    if (expr.kind !== "chain" && expr.kind !== "block") this.#write(expr.kind, ...details);
  }

  #write(...words: (string | number)[]): void {
    this.#tokens.push(JSON.stringify(words));
  }

  /** Serializes the subexpressions, and returns the tokens for the node itself. */
  #parts(expr: Expr, locals: Locals): (string | number)[] {
    const all = (exprs: readonly (Expr | undefined)[], scope = locals): number => {
      for (const each of exprs) if (each) this.expr(each, scope);
      return exprs.filter(Boolean).length;
    };
    const type = this.analysis.typeOf(expr);
    switch (expr.kind) {
      case "literal":
        return [type.kind, String(identify(expr.value, type))];
      case "name":
        return this.#name(expr, locals);
      case "paren":
        return [all([expr.inner])];
      case "tuple":
        return [all(expr.items)];
      case "struct":
        return [all(expr.fields.map(({ value }) => value)), expr.fields.map(({ name }) => name.text).join()];
      case "variant":
        return [expr.tag, all([expr.element])];
      case "unary":
        return [expr.operator, all([expr.operand])];
      case "as":
        return [all([expr.subject]), serializeType(type)];
      case "call":
        return [all([expr.callee, ...expr.args])];
      case "list":
        return [all(expr.elements), all(expr.spreads)];
      case "map":
        return [all(expr.entries.flat()), all(expr.spreads)];
      case "index":
        return [all([expr.subject, expr.index])];
      case "slice":
        return [all([expr.subject, expr.from]), all([expr.to])];
      case "select":
        return [all([expr.subject]), this.analysis.selections.get(expr) ?? expr.field.text];
      case "named":
        return [all([expr.subject, expr.name])];
      case "if":
        return [all([...expr.branches.flat(), expr.otherwise])];
      case "chain":
        all([expr.first]);
        for (const { operand, operator } of expr.links) this.#write(operator, all([operand]));
        return [];
      case "block": {
        const inner = locals.push();
        this.#declarations(expr.declarations, inner);
        all([expr.result], inner);
        if (expr.declarations.length > 0) this.#write("block", expr.declarations.length);
        return [];
      }
      case "func": {
        const inner = locals.push();
        for (const { name } of expr.params) inner.bind(name.text, this.#locals++);
        return [all([expr.body], inner), serializeType(type)];
      }
      case "comprehension": {
        const inner = locals.push();
        for (const { pattern, source } of expr.clauses) {
          all([source], inner);
          if (pattern) this.#pattern(pattern, inner);
        }
        return [all([expr.element], inner), expr.clauses.length];
      }
      case "switch":
        all([expr.subject]);
        for (const [pattern, body] of expr.cases) {
          const inner = locals.push();
          this.#pattern(pattern, inner);
          all([body], inner);
        }
        return [expr.cases.length];
      case "make": {
        const module = this.analysis.imports.get(expr);
        return [this.#arguments(expr.args, locals), module ? moduleDigest(module) : expr.path.text];
      }
      case "exec":
        return [
          this.#arguments(expr.settings, locals),
          all(expr.script.holes),
          JSON.stringify(expr.script.fragments),
          serializeType(type),
        ];
    }
  }

  #name(expr: Extract<Expr, { kind: "name" }>, locals: Locals): (string | number)[] {
    const { name } = expr;
    const output = this.analysis.outputs.get(expr);
    const local = locals.lookup(name);
    if (output !== undefined) return ["output", output];
    if (this.analysis.builtins.has(expr)) return ["builtin", name];
    if (local !== undefined) return ["local", local];
    const capture = this.captures.get(name) ?? { name, type: this.analysis.typeOf(expr), number: this.captures.size };
    this.captures.set(name, capture);
    return ["captured", capture.number];
  }

  #arguments(args: readonly ValueDeclaration[], locals: Locals): string {
    for (const { value } of args) this.expr(value, locals);
    return args.map(argumentName).join();
  }

  #declarations(declarations: readonly Declaration[], locals: Locals): void {
    for (const declaration of declarations) {
      if (declaration.kind !== "value") continue;
      this.expr(declaration.value, locals);
      this.#pattern(declaration.pattern, locals);
      this.#write(declaration.requires ? "whole" : "val", serializeType(this.analysis.typeOf(declaration)));
    }
  }

  #pattern(pattern: Pattern, locals: Locals): void {
    if (pattern.kind === "bind") locals.bind(pattern.name, this.#locals++);
    for (const part of subpatterns(pattern)) this.#pattern(part, locals);
    const fields = pattern.kind === "struct-pattern" ? pattern.fields.map(({ name }) => name.text).join() : "";
    const detail =
      pattern.kind === "variant-pattern"
        ? pattern.tag
        : pattern.kind === "list-pattern"
          ? pattern.items.length
          : fields;
    this.#write(pattern.kind, subpatterns(pattern).length, detail);
  }
}
