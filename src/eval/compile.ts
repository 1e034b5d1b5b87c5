/** Turns checked expressions into closures, and modules into their instances. */

import { present } from "../../util/present.ts";
import { Converter } from "../../values/convert.ts";
import { asFloat, asString, fieldOf, itemOf } from "../../values/narrow.ts";
import { Parsed, Variant } from "../../values/value.ts";
import { isBuiltinName } from "../check/builtins.ts";
import type { Analysis, CheckedModule } from "../check/context.ts";
import { prelude, systemModule } from "../stdlib/library.ts";
import type { Range, Span } from "../syntax/source.ts";
import type { If, Make, Select, Switch } from "../syntax/tree.ts";
import {
  argumentName,
  type Block,
  boundNames,
  type Call,
  type Declaration,
  type Expr,
  type FuncExpr,
} from "../syntax/tree.ts";
import { asCallable, BUILTINS } from "./builtins.ts";
import { Closure, enter, type FuncCode } from "./closure.ts";
import type { Code, Compiler, Scope } from "./code.ts";
import { compileComprehension, compileIndex, compileList, compileMap, compileSlice } from "./collections.ts";
import { complete } from "./complete.ts";
import { compileExec } from "./exec.ts";
import { type Fingerprint, fingerprint } from "./fingerprint.ts";
import { compileNameable, compileNamed, compileOutput } from "./mentions.ts";
import { compileChain } from "./operators.ts";
import { type CodePart, DeferredCode, declarationName, type Outline, outlineOf } from "./outline.ts";
import { bindPattern, matchPattern } from "./patterns.ts";
import { isPending } from "./pending.ts";
import { type Frame, type Lazy, Site } from "./site.ts";
import { attempt } from "./try.ts";
import { valueFactoryAt } from "./value-factory.ts";

/** Binds what a declaration declares, and gives the scope for what follows. */
type Declare = (scope: Scope, frame: Frame) => Scope;

class ExprCompiler implements Compiler {
  constructor(
    readonly analysis: Analysis,
    readonly name: string,
  ) {}

  span(range: Range): Span {
    return this.analysis.source.span(range);
  }

  expr(expr: Expr): Code {
    const output = this.analysis.outputs.get(expr);
    if (output !== undefined) return compileOutput(output);
    const code = this.#value(expr);
    return this.analysis.nameable.has(expr) ? compileNameable(this, expr, code) : code;
  }

  deferred(parts: () => readonly CodePart[]): (scope: Scope) => DeferredCode {
    let outline: Outline | undefined;
    return (scope) => {
      outline ??= outlineOf(parts(), this.analysis, this.name);
      return new DeferredCode(outline, scope);
    };
  }

  #value(expr: Expr): Code {
    switch (expr.kind) {
      case "literal": {
        const { value } = expr;
        return () => value;
      }
      case "name": {
        const { name } = expr;
        return (scope) => present(scope.lookup(name));
      }
      case "paren":
        return this.expr(expr.inner);
      case "tuple":
        return compileList(this, { ...expr, kind: "list", elements: expr.items, spreads: [] });
      case "struct": {
        const fields = expr.fields.map(({ name, value }) => [name.text, this.expr(value)] as const);
        return (scope, frame) => new Map(fields.map(([name, value]) => [name, value(scope, frame)]));
      }
      case "variant": {
        const { tag } = expr;
        const element = expr.element && this.expr(expr.element);
        return (scope, frame) => new Variant(tag, element?.(scope, frame));
      }
      case "unary":
        return this.#strict(expr, expr.operand, (value) =>
          typeof value === "boolean" ? !value : typeof value === "bigint" ? -value : asFloat(value).negate(),
        );
      case "select":
        return this.#select(expr);
      case "as":
        return this.#strict(expr, expr.subject, (subject, site) => {
          const converter = new Converter(valueFactoryAt(site));
          const [datum, source] = subject instanceof Parsed ? [subject.datum, subject.source] : [asString(subject), ""];
          const value = converter.convert(datum, this.analysis.typeOf(expr), () => source);
          converter.finish();
          return value;
        });
      case "list":
        return compileList(this, expr);
      case "map":
        return compileMap(this, expr);
      case "comprehension":
        return compileComprehension(this, expr);
      case "index":
        return compileIndex(this, expr);
      case "slice":
        return compileSlice(this, expr);
      case "chain":
        return compileChain(this, expr);
      case "exec":
        return compileExec(this, expr);
      case "named":
        return compileNamed(this, expr);
      case "block":
        return this.#block(expr);
      case "func":
        return this.#func(expr);
      case "call":
        return this.#call(expr);
      case "if":
        return this.#if(expr);
      case "switch":
        return this.#switch(expr);
      case "make":
        return this.#make(expr);
    }
  }

  declarations(declarations: readonly Declaration[]): Declare {
    const steps = declarations.flatMap((declaration): Declare | [] => {
      if (declaration.kind !== "value") return [];
      const { pattern, requires } = declaration;
      const names = boundNames(pattern);
      const code = new ExprCompiler(this.analysis, declarationName(this.name, pattern)).expr(declaration.value);
      const span = this.span(declaration);
      const type = this.analysis.typeOf(declaration);
      return (outer, frame) => {
        const value = code(outer, frame);
        // Closures and pending values may hold this scope. Adding a name cannot affect them, but shadowing one needs a new scope.
        const scope = names.some((name) => outer.contains(name)) ? outer.push() : outer;
        bindPattern(
          pattern,
          requires ? complete(value, type, new Site(span, frame)) : value,
          scope,
          span.source,
          frame,
        );
        return scope;
      };
    });
    return (outer, frame) => {
      let scope = outer.push();
      for (const step of steps) scope = step(scope, frame);
      return scope;
    };
  }

  /** Compiles an operation that waits for its one operand, but not for that operand's parts. */
  #strict(whole: Expr, operand: Expr, step: (value: Lazy, site: Site) => Lazy): Code {
    const code = this.expr(operand);
    const span = this.span(whole);
    return (scope, frame) => {
      const site = new Site(span, frame);
      return site.after<Lazy, Lazy>(code(scope, frame), (value) => step(value, site));
    };
  }

  #select(select: Select): Code {
    const index = this.analysis.selections.get(select);
    if (index === "whole") return this.expr(select.subject);
    return this.#strict(select, select.subject, (subject) =>
      index === undefined ? fieldOf(subject, select.field.text) : itemOf(subject, index),
    );
  }

  #block({ declarations, result }: Block): Code {
    const value = this.expr(result);
    if (declarations.length === 0) return value;
    const declare = this.declarations(declarations);
    return (scope, frame) => value(declare(scope, frame), frame);
  }

  #func(func: FuncExpr): Code {
    let known: Fingerprint | undefined;
    const isDeclared = !/^func\s*\(/.test(
      this.analysis.source.slice({ start: func.start, end: func.params[0]?.name.start ?? 0 }),
    );
    const code: FuncCode = {
      name: isDeclared ? `${this.name.split(".").at(-1)}, called here` : `a function of ${this.name}, called here`,
      params: func.params.map(({ name }) => name.text),
      body: this.expr(func.body),
      deferred: this.deferred(() => [func]),
      fingerprint: () => {
        known ??= fingerprint(func, this.analysis);
        return known;
      },
    };
    return (scope) => new Closure(code, scope);
  }

  #call(call: Call): Code {
    const { callee } = call;
    const span = this.span(call);
    const args = call.args.map((arg) => this.expr(arg));
    const types = { args: call.args.map((arg) => this.analysis.typeOf(arg)), result: this.analysis.typeOf(call) };
    if (callee.kind === "name" && this.analysis.builtins.has(callee) && isBuiltinName(callee.name)) {
      if (callee.name === "try") {
        return (scope, frame) =>
          attempt(() => present(args[0])(scope, frame), present(types.args[0]), new Site(span, frame));
      }
      const builtin = BUILTINS[callee.name];
      return (scope, frame) =>
        builtin(
          args.map((arg) => arg(scope, frame)),
          new Site(span, frame),
          types,
        );
    }
    const func = this.expr(callee);
    return (scope, frame) => {
      const site = new Site(span, frame);
      const target = func(scope, frame);
      const values = args.map((arg) => arg(scope, frame));
      return site.choose<Lazy, Lazy>(
        "this call",
        target,
        (known) => asCallable(known).call(values, site, types.args),
        () => values,
      );
    };
  }

  #if(expr: If): Code {
    const branches = expr.branches.map(([condition, body], at) => ({
      span: this.span(condition),
      condition: this.expr(condition),
      body: this.expr(body),
      rest: this.deferred(() => [body, { ...expr, branches: expr.branches.slice(at + 1) }]),
    }));
    const otherwise = this.expr(expr.otherwise);
    const from = (first: number, scope: Scope, frame: Frame): Lazy => {
      for (let at = first; at < branches.length; at++) {
        const { span, condition, body, rest } = present(branches[at]);
        const holds = condition(scope, frame);
        if (holds === true) return body(scope, frame);
        if (holds === false) continue;
        return new Site(span, frame).choose<Lazy, Lazy>(
          "this if",
          holds,
          (known) => (known ? body(scope, frame) : from(at + 1, scope, frame)),
          () => [rest(scope)],
        );
      }
      return otherwise(scope, frame);
    };
    return (scope, frame) => from(0, scope, frame);
  }

  #switch(expr: Switch): Code {
    const subject = this.expr(expr.subject);
    const span = this.span(expr.subject);
    const cases = expr.cases.map(([pattern, body], at) => ({
      pattern,
      body: this.expr(body),
      rest: this.deferred(() => expr.cases.slice(at)),
    }));
    const from = (first: number, value: Lazy, outer: Scope, site: Site): Lazy => {
      for (let at = first; ; at++) {
        const { pattern, body, rest } = present(cases[at]);
        const scope = outer.push();
        const matches = matchPattern(pattern, value, scope, site);
        if (matches === false) continue;
        if (!isPending(matches)) return body(scope, site.frame);
        return site.choose<boolean, Lazy>(
          "this switch",
          matches,
          (known) => (known ? body(scope, site.frame) : from(at + 1, value, outer, site)),
          () => [value, rest(outer)],
        );
      }
    };
    return (scope, frame) => from(0, subject(scope, frame), scope, new Site(span, frame));
  }

  #make(make: Make): Code {
    const module = this.analysis.imports.get(make);
    if (!module) return () => systemModule(make.path.text);
    const args = make.args.map((arg) => [argumentName(arg), this.expr(arg.value)] as const);
    const span = this.span(make);
    return (scope, frame) => {
      const given = new Map(args.map(([name, value]) => [name, value(scope, frame)]));
      const inner = instantiate(
        module,
        given,
        enter(new Site(span, frame), `${module.analysis.source.name}, made here`, [...given.values()]),
      );
      return new Map(module.type.fields.map(({ name }) => [name, present(inner.lookup(name))]));
    };
  }
}

export const compileExpr = (expr: Expr, analysis: Analysis, name: string): Code =>
  new ExprCompiler(analysis, name).expr(expr);

interface ModuleCode {
  readonly prelude: Scope;
  readonly params: readonly (readonly [name: string, fallback: Code | undefined])[];
  readonly declare: Declare;
}

const compiled = new WeakMap<CheckedModule, ModuleCode>();

/** Evaluates a module's declarations, and gives the scope after the last. `outer` is for the REPL's entries. */
export function instantiate(
  module: CheckedModule,
  given: ReadonlyMap<string, Lazy>,
  frame: Frame,
  outer?: Scope,
): Scope {
  const { analysis } = module;
  const code = compiled.get(module) ?? {
    prelude: prelude(analysis.source.folder),
    params: module.params.map(
      ({ name, node }) => [name, node.default && compileExpr(node.default, analysis, name)] as const,
    ),
    declare: new ExprCompiler(analysis, "").declarations(module.tree.declarations),
  };
  compiled.set(module, code);
  let scope = (outer ?? code.prelude).push();
  for (const [name, fallback] of code.params) {
    const value = given.has(name) ? present(given.get(name)) : present(fallback)(scope, frame);
    scope = (scope.contains(name) ? scope.push() : scope).bind(name, value);
  }
  return code.declare(scope, frame);
}
