import { join } from "../../types/join.ts";
import { misplacedLabel } from "../../types/labels.ts";
import { showType } from "../../types/show.ts";
import { isSubtype, named } from "../../types/subtype.ts";
import { holds } from "../../types/traits.ts";
import { BOTTOM, type ModuleType, type Type } from "../../types/type.ts";
import { abridged } from "../../util/words.ts";
import type { Env } from "../../values/env.ts";
import type { Diagnostic, Note } from "../syntax/diagnostic.ts";
import type { Range, Source } from "../syntax/source.ts";
import type { Expr, Link, Make, ModuleTree, Param, Select, TypeExpr, ValueDeclaration } from "../syntax/tree.ts";

export interface Binding {
  readonly type: Type;
  /** An exec's output hides a variable, but is no value. */
  readonly role: "local" | "global" | "prelude" | "output";
  isUsed: boolean;
}

/** One scope holds both values and type aliases. An alias is bound under `aliasKey(name)`, so the two cannot clash. */
export type Scope = Env<Binding>;

const ALIAS_PREFIX = "type ";

export const aliasKey = (name: string): string => ALIAS_PREFIX + name;

export const valueNames = (scope: Scope): string[] => [...scope.names()].filter((key) => !key.startsWith(ALIAS_PREFIX));

export const aliasNames = (scope: Scope): string[] =>
  [...scope.names()].filter((key) => key.startsWith(ALIAS_PREFIX)).map((key) => key.slice(ALIAS_PREFIX.length));

/** What the checker found out about one source, for the evaluator. */
export class Analysis {
  /** For a link, the type at which its operator works. For a declaration, the type that it binds. */
  readonly types = new Map<Expr | TypeExpr | Link | ValueDeclaration, Type>();
  /** The names that stand for a builtin, and those that stand for an exec's output. */
  readonly builtins = new Set<Expr>();
  readonly outputs = new Map<Expr, number>();
  /** The mentions of variables that take a name if their script gives the variable one. */
  readonly nameable = new Set<Expr>();
  /** For each selection by a label, the index in the tuple, or "whole" for an exec's only output. */
  readonly selections = new Map<Select, number | "whole">();
  readonly imports = new Map<Make, CheckedModule>();
  /** Whether the engine for regular expressions must be loaded first. */
  usesRegexps = false;

  constructor(readonly source: Source) {}

  typeOf(node: Expr | TypeExpr | Link | ValueDeclaration): Type {
    return this.types.get(node) ?? BOTTOM;
  }
}

export interface CheckedParam {
  readonly name: string;
  readonly type: Type;
  readonly node: Param;
}

export interface CheckedModule {
  readonly analysis: Analysis;
  readonly tree: ModuleTree;
  readonly params: readonly CheckedParam[];
  readonly type: ModuleType;
  /** What is visible after its last declaration. */
  readonly scope: Scope;
}

/** Finds and checks the file that a `make` names, or says why it cannot. */
export type Importer = (path: string, from: Source) => CheckedModule | { readonly problem: string };

/** A type in a message. */
export const shown = (type: Type): string => abridged(showType(type), 200);

/**
 * What every rule of the checker needs. After an error a rule gives `BOTTOM`, which fits anything, so that one
 * mistake is reported once.
 */
export abstract class Context {
  /** The expressions whose values go straight into a script, each with the outputs of that script's exec. */
  readonly scriptParts = new Map<Expr, readonly Binding[]>();

  constructor(
    readonly analysis: Analysis,
    readonly importer: Importer,
    readonly diagnostics: Diagnostic[],
  ) {}

  abstract expr(expr: Expr, scope: Scope): Type;

  /** Checks a declaration's value against its written type, and binds nothing. */
  abstract declared(declaration: ValueDeclaration, scope: Scope): Type;

  error(range: Range, message: string, notes?: readonly Note[]): Type {
    this.diagnostics.push({ severity: "error", message, span: this.analysis.source.span(range), notes });
    return BOTTOM;
  }

  warn(range: Range, message: string): void {
    this.diagnostics.push({ severity: "warning", message, span: this.analysis.source.span(range) });
  }

  /** `role` completes "... must be T". */
  require(range: Range, found: Type, wanted: Type, role: string, notes?: readonly Note[]): void {
    if (isSubtype(found, wanted)) {
      const label = misplacedLabel(found, wanted);
      if (label)
        this.warn(
          range,
          `${label} is at another position in ${shown(found)} than in ${shown(wanted)}; tuples match by position`,
        );
      return;
    }
    // The wanted type may be unknown because of an earlier error.
    if (holds(wanted, "bottom") && this.diagnostics.some(({ severity }) => severity === "error")) return;
    this.error(range, `${role} must be ${shown(wanted)}, but this is ${shown(found)}${advice(found, wanted)}`, notes);
  }

  /** The join of the types of alternatives or elements. `noun` names them, in the plural. */
  joinAll(exprs: readonly Expr[], types: readonly Type[], noun: string, start: Type = BOTTOM): Type {
    let all = start;
    for (const [at, expr] of exprs.entries()) {
      const type = types[at] ?? BOTTOM;
      const joined = join(all, type);
      if (!joined)
        return this.error(expr, `the ${noun} have no type in common: this is ${shown(type)}, after ${shown(all)}`);
      all = joined;
    }
    return all;
  }
}

const CONVERSIONS: Readonly<Record<string, string>> = {
  "int float": "float(…)",
  "float int": "int(…)",
  "int string": "show(…)",
  "string int": "`as int`",
};

const ADVICE: Readonly<Record<string, string>> = {
  "string file": "; file(…) gives the file at a path",
  "string dir": "; dir(…) gives the dir at a path",
  "file string": '; Read of make("$/files") gives its content',
};

/** A hint to end a message about a wrong type, or "". `subject` is the hint's word for the value to convert. */
export function advice(found: Type, wanted: Type, subject: "it" | "one" = "it"): string {
  if (found.kind === "data") return "; give parsed data a type with `as`";
  if (found.kind === "struct" && wanted.kind === "struct") {
    const missing = wanted.fields.find(({ name }) => !named(found.fields, name));
    if (missing) return `, which has no field ${missing.name}`;
  }
  const kinds = `${found.kind} ${wanted.kind}`;
  const conversion = CONVERSIONS[kinds];
  return conversion ? `; convert ${subject} with ${conversion}` : (ADVICE[kinds] ?? "");
}
