import { nearest } from "../../util/spelling.ts";
import { Cursor, isSymbol, SyntaxFault, type TokenLayout } from "./cursor.ts";
import type { Diagnostic } from "./diagnostic.ts";
import { ExprParser } from "./parse-expr.ts";
import { parseType } from "./parse-type.ts";
import type { Source } from "./source.ts";
import type { Declaration, Expr, ModuleTree, Param } from "./tree.ts";

interface Parsed<Tree> {
  readonly tree: Tree;
  readonly errors: readonly Diagnostic[];
  /** Whether the first error is that the text ends too soon. The REPL then reads another line. */
  readonly isUnfinished: boolean;
}

const MAX_ERRORS = 100;
const HOLE_HINT = ' (in a script, {{ starts an expression; for the text itself write {{"{{"}})';

function parsed<Tree>(tree: Tree, source: Source, faults: readonly SyntaxFault[]): Parsed<Tree> {
  const errors = faults.map(
    ({ range, message, details }): Diagnostic => ({
      severity: "error",
      message: details.isInHole ? message + HOLE_HINT : message,
      span: source.span(range),
    }),
  );
  return { tree, errors, isUnfinished: faults[0]?.details.isUnfinished === true };
}

/** After an error, parsing goes on at the next declaration. `layout` is filled for the formatter. */
export function parseModule(source: Source, layout?: TokenLayout): Parsed<ModuleTree> {
  const cursor = new Cursor(source);
  cursor.layout = layout;
  const parser = new ExprParser(cursor);
  const params: Param[] = [];
  const declarations: Declaration[] = [];
  const faults: SyntaxFault[] = [];
  for (let isFirst = true; ; isFirst = false) {
    let { start } = cursor.token;
    try {
      cursor.skipSeparators();
      start = cursor.token.start;
      if (cursor.token.kind === "end") break;
      if (isFirst && cursor.accept("keyspace")) {
        if (cursor.take().kind !== "string") cursor.fail("a keyspace is a string", cursor.previous);
      } else if (cursor.at("param")) {
        if (declarations.some(({ kind }) => kind !== "broken")) cursor.fail("params come before all declarations");
        for (const param of parseParams(cursor, parser)) params.push(param);
      } else declarations.push(parser.atDeclaration() ? parser.declaration() : notADeclaration(cursor));
      if (!cursor.atSeparator() && !atEnd(cursor)) cursor.unexpected("the end of the declaration");
    } catch (error) {
      if (!(error instanceof SyntaxFault)) throw error;
      faults.push(error);
      const isLast = faults.length === MAX_ERRORS || error.details.isFinal;
      const end = isLast ? source.text.length : nextDeclaration(source, start, error.range.start);
      declarations.push({ kind: "broken", names: namesMeant(source.text.slice(start, end)), start, end });
      if (isLast) break;
      cursor.restartAt(end);
    }
  }
  const comments = [...cursor.lexer.comments.values()].sort((a, b) => a.start - b.start);
  return parsed({ params, declarations, comments }, source, faults);
}

export function parseExpression(source: Source): Parsed<Expr | undefined> {
  const cursor = new Cursor(source);
  try {
    const tree = new ExprParser(cursor).expr();
    cursor.skipSeparators();
    return atEnd(cursor) ? parsed(tree, source, []) : cursor.unexpected("the end of the expression");
  } catch (error) {
    if (!(error instanceof SyntaxFault)) throw error;
    return parsed(undefined, source, [error]);
  }
}

export function startsWithDeclaration(source: Source): boolean {
  return new ExprParser(new Cursor(source)).atDeclaration();
}

const atEnd = (cursor: Cursor): boolean => cursor.token.kind === "end";

function parseParams(cursor: Cursor, parser: ExprParser): Param[] {
  const keyword = cursor.take();
  const group = (start: number): Param[] => {
    const names = [cursor.name("a param's name")];
    while (cursor.accept(",")) names.push(cursor.name("a param's name"));
    if (cursor.at(":=")) cursor.fail("a param's default follows `=`");
    if (cursor.atSeparator() || cursor.at(")") || atEnd(cursor))
      cursor.unexpected("the param's type, or `=` and its default");
    const type = cursor.at("=") ? undefined : parseType(cursor);
    if (cursor.at("=") && names.length > 1) cursor.fail("only one param at a time can have a default");
    const fallback = cursor.accept("=") ? parser.expr() : undefined;
    return names.map((name) => ({ kind: "param", name, type, default: fallback, start, end: cursor.previous.end }));
  };
  if (!cursor.accept("(")) return group(keyword.start);
  const groups: Param[][] = [];
  for (cursor.skipSeparators(); !cursor.accept(")"); ) {
    groups.push(group(cursor.token.start));
    if (!cursor.skipSeparators() && !cursor.at(")")) cursor.unexpected("a new line or `)`");
  }
  return groups.flat();
}

function notADeclaration(cursor: Cursor): never {
  const { kind, text } = cursor.token;
  if (kind === "name" && isSymbol(cursor.peek(), "="))
    cursor.fail(`declare it with \`val ${text} = …\` or \`${text} := …\``);
  if (kind === "symbol" && /^(~>|\|\|?|&&|[=!]=|[<>]=?|[-+*/%.])$/.test(text)) {
    cursor.fail(`a line cannot start with \`${text}\`: put it at the end of the line before`);
  }
  if (cursor.at("import") || cursor.at("include")) cursor.fail('a module is imported with `val m = make("./m.rf")`');
  const near = kind === "name" ? nearest(text, ["val", "func", "type", "param"]) : undefined;
  if (near) cursor.fail(`expected a declaration, but found \`${text}\`; did you mean ${near}?`);
  return cursor.unexpected("a declaration");
}

/** The next line that starts like a declaration, and is indented no more than the one that failed. */
function nextDeclaration(source: Source, failed: number, fault: number): number {
  const indent = Math.min(failed - source.lineRange(source.lineAt(failed)).start, 16);
  const pattern = new RegExp(`^[ \\t]{0,${indent}}(?:(?:val|func|type|param) |@requires|[^\\s:]{1,200} *:=)`, "gm");
  pattern.lastIndex = Math.max(failed + 1, source.lineRange(source.lineAt(fault)).start);
  return pattern.exec(source.text)?.index ?? source.text.length;
}

/** The names that a declaration with a syntax error may have been meant to bind. */
function namesMeant(text: string): string[] {
  const head = text.startsWith("param")
    ? text
    : (text.replace(/^@requires.*\n/, "").split(/=|(?<=^func \S*)\(/, 1)[0] ?? "");
  return head.slice(0, 10_000).match(/\p{L}[\p{L}\p{Nd}_]*/gu) ?? [];
}
