import { named } from "../../types/subtype.ts";
import { isComparable } from "../../types/traits.ts";
import {
  BOOL,
  BOTTOM,
  FILE,
  FLOAT,
  funcOf,
  INT,
  listOf,
  mapOf,
  STRING,
  structOf,
  sumOf,
  type Type,
  tupleOf,
} from "../../types/type.ts";
import { suggestion } from "../../util/spelling.ts";
import { plural, someOf } from "../../util/words.ts";
import { isSystemModuleName, takesAnyType } from "../stdlib/modules.ts";
import { isExportedName } from "../syntax/lexer.ts";
import type {
  Block,
  Call,
  Comprehension,
  Declaration,
  Expr,
  FuncExpr,
  Index,
  ListExpr,
  MapExpr,
  NameExpr,
  Pattern,
  Select,
  Switch,
  TypeExpr,
  ValueDeclaration,
} from "../syntax/tree.ts";
import { BUILTIN_NAMES, checkBuiltin, isBuiltinName } from "./builtins.ts";
import { aliasKey, type Binding, Context, type Scope, shown, valueNames } from "./context.ts";
import { checkCoverage } from "./coverage.ts";
import { checkExec, checkMake, checkRequirements } from "./effects.ts";
import { checkNamed } from "./holes.ts";
import { checkLabel } from "./labels.ts";
import { checkChain } from "./operators.ts";
import { checkPattern } from "./patterns.ts";
import { requireDistinct, requireKey, resolveItems, resolveType, withinLimits } from "./resolve-type.ts";

const LITERAL_TYPES: Readonly<Record<string, Type>> = { bigint: INT, string: STRING, boolean: BOOL };
/** Finding a near spelling reads every name in scope, so it is done only for the errors that will be read. */
const MAX_SUGGESTIONS = 100;

/** Gives each expression its type. */
export class Checker extends Context {
  readonly #locals: [Extract<Pattern, { kind: "bind" }>, Binding][] = [];

  expr(expr: Expr, scope: Scope): Type {
    const type = withinLimits(this, expr, this.#infer(expr, scope));
    this.analysis.types.set(expr, type);
    return type;
  }

  declared(declaration: ValueDeclaration, scope: Scope): Type {
    const { value, type: written } = declaration;
    const type = this.#annotated(value, written, scope, "the value");
    this.analysis.types.set(declaration, type);
    return type;
  }

  /** Binds what a declaration declares. A later binding of a name replaces the earlier, which is already checked. */
  declare(declaration: Declaration, scope: Scope, role: "local" | "global"): void {
    if (declaration.kind === "value") {
      if (declaration.requires) checkRequirements(this, declaration.requires, scope);
      this.#bind(declaration.pattern, this.declared(declaration, scope), scope, role);
    } else if (declaration.kind === "alias") {
      scope.bind(aliasKey(declaration.name.text), {
        type: resolveType(this, declaration.type, scope),
        role,
        isUsed: true,
      });
    } else {
      for (const name of declaration.names.flatMap((each) => [each, aliasKey(each)])) {
        scope.bind(name, { type: BOTTOM, role, isUsed: true });
      }
    }
  }

  warnOfUnused(): void {
    for (const [pattern, { isUsed }] of this.#locals) if (!isUsed) this.warn(pattern, `${pattern.name} is never used`);
  }

  #bind(pattern: Pattern, type: Type, scope: Scope, role: "local" | "global" = "local"): void {
    checkPattern(this, pattern, type, (name, part) => {
      const binding = { type: part, role, isUsed: false };
      scope.bind(name.name, binding);
      if (role === "local") this.#locals.push([name, binding]);
    });
  }

  #annotated(expr: Expr, written: TypeExpr | undefined, scope: Scope, role: string): Type {
    const found = this.expr(expr, scope);
    if (!written) return found;
    const wanted = resolveType(this, written, scope);
    this.require(expr.kind === "block" ? expr.result : expr, found, wanted, role);
    return wanted;
  }

  #expect(expr: Expr, scope: Scope, wanted: Type, role: string): void {
    this.require(expr, this.expr(expr, scope), wanted, role);
  }

  #joined(exprs: readonly Expr[], scope: Scope, noun: string, start?: Type): Type {
    return this.joinAll(
      exprs,
      exprs.map((expr) => this.expr(expr, scope)),
      noun,
      start,
    );
  }

  #infer(expr: Expr, scope: Scope): Type {
    switch (expr.kind) {
      case "literal":
        return LITERAL_TYPES[typeof expr.value] ?? FLOAT;
      case "name":
        return this.#name(expr, scope);
      case "paren":
        return this.expr(expr.inner, scope);
      case "tuple":
        return { kind: "tuple", items: expr.items.map((item) => this.expr(item, scope)) };
      case "struct":
        requireDistinct(
          this,
          expr.fields.map(({ name }) => name),
          "field",
        );
        return structOf(expr.fields.map(({ name, value }) => ({ name: name.text, type: this.expr(value, scope) })));
      case "variant":
        return sumOf([{ name: expr.tag, ...(expr.element && { element: this.expr(expr.element, scope) }) }]);
      case "list":
      case "map":
        return this.#collection(expr, scope);
      case "comprehension":
        return this.#comprehension(expr, scope);
      case "block":
        return this.#block(expr, scope);
      case "func":
        return this.#func(expr, scope);
      case "call":
        return this.#call(expr, scope);
      case "if": {
        for (const [condition] of expr.branches) this.#expect(condition, scope, BOOL, "a condition");
        return this.#joined([...expr.branches.map(([, body]) => body), expr.otherwise], scope, "branches");
      }
      case "switch":
        return this.#switch(expr, scope);
      case "unary": {
        const type = this.expr(expr.operand, scope);
        const kinds = expr.operator === "!" ? ["bool"] : ["int", "float"];
        if (type.kind === "bottom" || kinds.includes(type.kind)) return type;
        return this.error(expr, `${expr.operator} takes ${kinds.join(" or ")}, not ${shown(type)}`);
      }
      case "chain":
        return checkChain(this, expr, scope);
      case "index":
        return this.#index(expr, scope);
      case "slice": {
        const type = this.expr(expr.subject, scope);
        for (const bound of [expr.from, expr.to]) if (bound) this.#expect(bound, scope, INT, "a slice's bound");
        if (type.kind === "list" || type.kind === "bottom") return type;
        return this.error(expr.subject, `only a list can be sliced, and this is ${shown(type)}`);
      }
      case "select":
        return this.#select(expr, scope);
      case "as": {
        const from = this.expr(expr.subject, scope);
        const to = resolveType(this, expr.type, scope);
        if (!["string", "data", "bottom"].includes(from.kind)) {
          this.error(expr.subject, `\`as\` converts a string or parsed data, but this is ${shown(from)}`);
        }
        return isComparable(to)
          ? to
          : this.error(expr.type, `${shown(to)} cannot be written down, so nothing converts to it`);
      }
      case "named":
        return checkNamed(this, expr, scope);
      case "make":
        return checkMake(this, expr, scope);
      case "exec":
        return checkExec(this, expr, scope);
    }
  }

  #name(expr: NameExpr, scope: Scope): Type {
    const { name } = expr;
    const binding = scope.lookup(name);
    if (binding) binding.isUsed = true;
    if (binding?.role === "output") return this.#output(expr, binding);
    if (binding) return binding.type;
    if (isBuiltinName(name)) return this.error(expr, `${name} is a builtin, and can only be called`);
    if (name === "raw")
      return this.error(expr, "raw can only be a whole interpolation in a script, as in {{raw(code)}}");
    if (scope.contains(aliasKey(name))) return this.error(expr, `${name} is a type, not a value`);
    if (isSystemModuleName(`$/${name}`))
      return this.error(expr, `${name} is not declared; add \`val ${name} = make("$/${name}")\``);
    const known =
      this.diagnostics.length < MAX_SUGGESTIONS ? [...valueNames(scope), ...BUILTIN_NAMES, "true", "false"] : [];
    return this.error(expr, `${name} is not declared${suggestion(name, known)}`);
  }

  #output(expr: NameExpr, binding: Binding): Type {
    const { name } = expr;
    const index = this.scriptParts.get(expr)?.indexOf(binding) ?? -1;
    if (index < 0)
      return this.error(expr, `${name} is an output, and can only stand alone, as {{${name}}}, or in a tuple or list`);
    this.analysis.outputs.set(expr, index);
    // In a script an output is a path, even if it is optional.
    return binding.type.kind === "dir" ? binding.type : FILE;
  }

  #collection(expr: ListExpr | MapExpr, scope: Scope): Type {
    if (expr.kind === "list") {
      return this.#joined(
        expr.spreads,
        scope,
        "parts of this list",
        listOf(this.#joined(expr.elements, scope, "elements")),
      );
    }
    const key = this.#joined(
      expr.entries.map(([each]) => each),
      scope,
      "keys",
    );
    const value = this.#joined(
      expr.entries.map(([, each]) => each),
      scope,
      "values",
    );
    const own = mapOf(requireKey(this, expr.entries[0]?.[0] ?? expr, key), value);
    return this.#joined(expr.spreads, scope, "parts of this map", own);
  }

  #comprehension({ element, clauses }: Comprehension, outer: Scope): Type {
    const scope = outer.push();
    for (const { pattern, source } of clauses) {
      if (pattern) this.#bind(pattern, this.#enumerated(source, scope), scope);
      else this.#expect(source, scope, BOOL, "a condition");
    }
    return listOf(this.expr(element, scope));
  }

  #enumerated(source: Expr, scope: Scope): Type {
    const type = this.expr(source, scope);
    if (type.kind === "list") return type.element;
    if (type.kind === "map") return tupleOf(type.key, type.value);
    if (type.kind === "dir") return tupleOf(STRING, FILE);
    if (type.kind === "bottom") return type;
    const hint = type.kind === "data" ? "; give it a type with `as`" : "";
    return this.error(source, `<- takes a list, map or dir, but this is ${shown(type)}${hint}`);
  }

  #block({ declarations, result }: Block, outer: Scope): Type {
    const scope = outer.push();
    for (const declaration of declarations) this.declare(declaration, scope, "local");
    return this.expr(result, scope);
  }

  #func({ params, resultType, body }: FuncExpr, outer: Scope): Type {
    requireDistinct(
      this,
      params.map(({ name }) => name),
      "argument",
    );
    const scope = outer.push();
    const types = resolveItems(this, params, outer);
    if (resultType) resolveType(this, resultType, outer);
    for (const { name, type } of params)
      scope.bind(name.text, { type: this.analysis.typeOf(type), role: "local", isUsed: true });
    return funcOf(types, this.#annotated(body, resultType, scope, "the result"));
  }

  #call(call: Call, scope: Scope): Type {
    const { callee, args } = call;
    const builtin = callee.kind === "name" && !scope.contains(callee.name) ? callee.name : "";
    const func = isBuiltinName(builtin) ? BOTTOM : this.expr(callee, scope);
    const types = args.map((arg) => this.expr(arg, scope));
    if (isBuiltinName(builtin)) {
      this.analysis.builtins.add(callee);
      return checkBuiltin(this, builtin, call, types);
    }
    if (func.kind === "bottom") return func;
    if (func.kind !== "func") return this.error(callee, `only a function can be called, and this is ${shown(func)}`);
    const name = callee.kind === "name" ? callee.name : callee.kind === "select" ? callee.field.text : "the function";
    if (args.length !== func.params.length) {
      this.error(
        call,
        `${name} takes ${plural(func.params.length, "argument")}, but is given ${args.length}: it is ${shown(func)}`,
      );
      return func.result;
    }
    for (const [at, arg] of args.entries()) {
      const param = func.params[at] ?? BOTTOM;
      const type = types[at] ?? BOTTOM;
      if (at === 0 && takesAnyType(func)) continue;
      this.require(arg, type, param, `argument ${param.label ?? at + 1} of ${name}`);
    }
    return func.result;
  }

  #switch(expr: Switch, outer: Scope): Type {
    const subject = this.expr(expr.subject, outer);
    let patternsFit = true;
    const types = expr.cases.map(([pattern, body]) => {
      const scope = outer.push();
      const before = this.diagnostics.length;
      this.#bind(pattern, subject, scope);
      patternsFit &&= this.diagnostics.length === before;
      return this.expr(body, scope);
    });
    if (patternsFit) checkCoverage(this, expr, subject);
    return this.joinAll(
      expr.cases.map(([, body]) => body.result),
      types,
      "cases",
    );
  }

  #index({ subject, index }: Index, scope: Scope): Type {
    const type = this.expr(subject, scope);
    const key = this.expr(index, scope);
    if (type.kind === "list") {
      this.require(index, key, INT, "a list's index");
      return type.element;
    }
    if (type.kind === "map") {
      if (type.key.kind === "bottom") requireKey(this, index, key);
      else this.require(index, key, type.key, "the key");
      return type.value;
    }
    if (type.kind === "bottom") return type;
    const hints: Partial<Record<Type["kind"], string>> = {
      tuple: "; take a tuple apart with `val (a, b) = …`",
      dir: "; use map(d)[path], or Pick of $/dirs",
      data: "; give it a type with `as`",
    };
    return this.error(
      subject,
      `only a list or map can be indexed, and this is ${shown(type)}${hints[type.kind] ?? ""}`,
    );
  }

  #select(select: Select, scope: Scope): Type {
    const { subject, field } = select;
    const type = this.expr(subject, scope);
    if (type.kind === "bottom") return type;
    if (type.kind !== "struct" && type.kind !== "module") return checkLabel(this, select, type);
    this.analysis.usesRegexps ||= field.text === "Groups";
    const found = named(type.fields, field.text);
    if (found) return found.type;
    const names = type.fields.map(({ name }) => name);
    const isPrivate = type.kind === "module" && !isExportedName(field.text);
    const otherwise = isPrivate
      ? "; only names that start with an upper-case letter are exported"
      : `; it has ${someOf(names, 12) || "none"}`;
    return this.error(
      field,
      `the ${type.kind} has no field ${field.text}${suggestion(field.text, names) || otherwise}`,
    );
  }
}
