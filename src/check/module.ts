import { BOTTOM, DIR, FILE, type Field, funcOf, INT, labelled, STRING, type Type } from "../../types/type.ts";
import { Env } from "../../values/env.ts";
import type { Diagnostic } from "../syntax/diagnostic.ts";
import { isExportedName } from "../syntax/lexer.ts";
import { parseExpression, parseModule } from "../syntax/parse.ts";
import type { Source } from "../syntax/source.ts";
import { boundNames, type Expr, type Param } from "../syntax/tree.ts";
import { Checker } from "./checker.ts";
import {
  Analysis,
  aliasKey,
  type Binding,
  type CheckedModule,
  type CheckedParam,
  type Importer,
  type Scope,
} from "./context.ts";
import { requireDistinct, resolveType } from "./resolve-type.ts";

const LOCATION = labelled("location", STRING);

/** The names that every module starts with. */
export const PRELUDE_TYPES = {
  file: funcOf([LOCATION], FILE),
  dir: funcOf([LOCATION], DIR),
  here: STRING,
  KiB: INT,
  MiB: INT,
  GiB: INT,
  TiB: INT,
};

function prelude(): Scope {
  const scope = new Env<Binding>();
  for (const [name, type] of Object.entries(PRELUDE_TYPES)) scope.bind(name, { type, role: "prelude", isUsed: true });
  return scope;
}

/** Parses and checks a module, and adds what is wrong with it to `diagnostics`. `outer` is for the REPL's entries. */
export function checkModule(
  source: Source,
  importer: Importer,
  diagnostics: Diagnostic[],
  outer: Scope = prelude(),
): CheckedModule {
  const { tree, errors } = parseModule(source);
  diagnostics.push(...errors);
  const checker = new Checker(new Analysis(source), importer, diagnostics);
  const scope = outer.push();
  requireDistinct(
    checker,
    tree.params.map(({ name }) => name),
    "param",
  );
  const params = tree.params.map((param) => checkParam(checker, param, scope));

  const values = new Set<string>();
  const aliases = new Set<string>();
  for (const declaration of tree.declarations) {
    checker.declare(declaration, scope, "global");
    if (declaration.kind === "alias") aliases.add(declaration.name.text);
    if (declaration.kind === "value") for (const name of boundNames(declaration.pattern)) values.add(name);
  }
  checker.warnOfUnused();
  const exported = (names: ReadonlySet<string>, key: (name: string) => string): Field[] =>
    [...names].filter(isExportedName).map((name) => ({ name, type: scope.lookup(key(name))?.type ?? BOTTOM }));
  const type = { kind: "module", fields: exported(values, String), aliases: exported(aliases, aliasKey) } as const;
  return { analysis: checker.analysis, tree, params, type, scope };
}

function checkParam(checker: Checker, node: Param, scope: Scope): CheckedParam {
  const written = node.type && resolveType(checker, node.type, scope);
  const found = node.default && checker.expr(node.default, scope);
  if (node.default && found && written) checker.require(node.default, found, written, "the default");
  const type = written ?? found ?? BOTTOM;
  scope.bind(node.name.text, { type, role: "global", isUsed: true });
  return { name: node.name.text, type, node };
}

export interface CheckedExpression {
  readonly analysis: Analysis;
  readonly expr: Expr;
  readonly type: Type;
}

/** Undefined if it does not parse. */
export function checkExpression(
  source: Source,
  importer: Importer,
  diagnostics: Diagnostic[],
  scope: Scope,
): CheckedExpression | undefined {
  const { tree, errors } = parseExpression(source);
  diagnostics.push(...errors);
  if (!tree) return undefined;
  const checker = new Checker(new Analysis(source), importer, diagnostics);
  const type = checker.expr(tree, scope);
  checker.warnOfUnused();
  return { analysis: checker.analysis, expr: tree, type };
}
