import { type Cursor, isSymbol } from "./cursor.ts";
import { numberOf, stringOf, tagOf } from "./literals.ts";
import { binding, parsePattern } from "./parse-pattern.ts";
import { parseScript } from "./parse-script.ts";
import { atType, parseFields, parseType } from "./parse-type.ts";
import type { Range } from "./source.ts";
import type { Block, Clause, Declaration, Expr, Link, Name, Operator, Pattern, ValueDeclaration } from "./tree.ts";

/** The binary operators by precedence, lowest first. */
const LEVELS: readonly (readonly Operator[])[] = [
  ["~>"],
  ["||"],
  ["&&"],
  ["==", "!=", "<", "<=", ">", ">="],
  ["+", "-"],
  ["*", "/", "%", "<<", ">>"],
];
const OPERATORS = new Map<string, { operator: Operator; level: number }>(
  LEVELS.flatMap((operators, level) => operators.map((operator) => [operator, { operator, level }])),
);
const CALLABLE_KEYWORDS = ["file", "dir", "int", "float"];

const mention = ({ text, start, end }: Name): Expr => ({ kind: "name", name: text, start, end });

/** Expressions and declarations, which hold each other. */
export class ExprParser {
  constructor(private readonly cursor: Cursor) {}

  expr(): Expr {
    return this.cursor.nested(() => this.#named());
  }

  atDeclaration(): boolean {
    const { cursor } = this;
    if (cursor.token.kind === "name") return isSymbol(cursor.peek(), ":=");
    return (
      cursor.at("val") || cursor.at("type") || cursor.at("@") || (cursor.at("func") && !isSymbol(cursor.peek(), "("))
    );
  }

  declaration(): Declaration {
    const { cursor } = this;
    const first = cursor.token;
    if (cursor.accept("type")) {
      const name = cursor.name();
      if (cursor.at("=")) cursor.fail("a type declaration has no `=`, as in `type Pair {a, b int}`");
      return { kind: "alias", name, type: parseType(cursor), ...cursor.from(first) };
    }
    if (!cursor.accept("@")) return this.#value();
    cursor.expect("requires");
    cursor.hug();
    cursor.expect("(");
    const requires = this.#arguments();
    cursor.skipSeparators();
    return { ...this.#value(), requires, start: first.start };
  }

  #value(): ValueDeclaration {
    const { cursor } = this;
    const first = cursor.token;
    if (cursor.accept("val")) {
      const pattern = parsePattern(cursor);
      const type = atType(cursor) ? parseType(cursor) : undefined;
      cursor.expect("=");
      return { kind: "value", pattern, type, value: this.expr(), ...cursor.from(first) };
    }
    const isFunc = cursor.accept("func");
    const name = cursor.name(isFunc ? "the function's name" : "a declaration");
    if (!isFunc) cursor.expect(":=");
    const value = isFunc ? this.#func(first, "=") : this.expr();
    return { kind: "value", pattern: binding(name), value, ...cursor.from(first) };
  }

  /** Parses up to and including the closing parenthesis. */
  #arguments(): ValueDeclaration[] {
    const { cursor } = this;
    return cursor.commaSeparated(")", (): ValueDeclaration => {
      const next = cursor.peek();
      if (cursor.token.kind !== "name" || !(isSymbol(next, ",") || isSymbol(next, ")"))) return this.#value();
      const name = cursor.name();
      return { kind: "value", pattern: binding(name), value: mention(name), ...cursor.from(name) };
    });
  }

  /** `named` is a keyword only after an expression, where no name could stand. */
  #named(): Expr {
    const { cursor } = this;
    const atKeyword = (): boolean => cursor.token.kind === "name" && cursor.token.text === "named";
    const subject = this.#chain(0);
    if (!atKeyword()) return subject;
    cursor.take();
    if (cursor.at("}")) cursor.unexpected('a name after `named`, such as "reads.fq"');
    const name = this.#chain(0);
    if (atKeyword()) cursor.fail("this already has a name; for a second name, use a second {{ }}");
    return { kind: "named", subject, name, ...cursor.from(subject) };
  }

  #operator(): { operator: Operator; level: number } | undefined {
    const { kind, text } = this.cursor.token;
    return kind === "symbol" ? OPERATORS.get(text) : undefined;
  }

  #chain(loosest: number): Expr {
    const { cursor } = this;
    let first = this.#conversion();
    for (let next = this.#operator(); next && next.level >= loosest; ) {
      const { level } = next;
      const links: Link[] = [];
      for (; next?.level === level; next = this.#operator()) {
        const { start, end } = cursor.take();
        links.push({ operator: next.operator, operand: cursor.nested(() => this.#chain(level + 1)), start, end });
      }
      first = { kind: "chain", first, links, ...cursor.from(first) };
    }
    return first;
  }

  #conversion(): Expr {
    const { cursor } = this;
    let subject = this.#unary();
    while (cursor.token.kind === "name" && cursor.token.text === "as") {
      cursor.take();
      cursor.deepen();
      subject = { kind: "as", subject, type: parseType(cursor), ...cursor.from(subject) };
    }
    return subject;
  }

  #unary(): Expr {
    const { cursor } = this;
    const first = cursor.token;
    const operator = cursor.accept("!") ? "!" : cursor.accept("-") ? "-" : undefined;
    if (!operator) return this.#postfix(this.#primary());
    cursor.hug();
    return { kind: "unary", operator, operand: cursor.nested(() => this.#unary()), ...cursor.from(first) };
  }

  #postfix(primary: Expr): Expr {
    const { cursor } = this;
    for (let subject = primary; ; cursor.deepen()) {
      if (cursor.accept(".")) {
        subject = { kind: "select", subject, field: cursor.name("a field's name"), ...cursor.from(subject) };
      } else if (cursor.acceptHugging("(")) {
        if (cursor.at(")")) cursor.fail("a call takes at least one argument");
        subject = { kind: "call", callee: subject, args: this.#exprs(), ...cursor.from(subject) };
      } else if (cursor.acceptHugging("[")) {
        const from = cursor.at(":") ? undefined : this.expr();
        const isSlice = cursor.accept(":");
        cursor.hug();
        const to = isSlice && !cursor.at("]") ? this.expr() : undefined;
        cursor.expect("]");
        const range = cursor.from(subject);
        subject =
          from && !isSlice
            ? { kind: "index", subject, index: from, ...range }
            : { kind: "slice", subject, from, to, ...range };
      } else return subject;
    }
  }

  #exprs(): Expr[] {
    return this.cursor.commaSeparated(")", () => this.expr());
  }

  #primary(): Expr {
    const { cursor } = this;
    const first = cursor.token;
    const { start, end } = first;
    if (first.kind === "name" || CALLABLE_KEYWORDS.some((word) => cursor.at(word))) return mention(cursor.take());
    if (first.kind === "int" || first.kind === "float")
      return { kind: "literal", value: numberOf(cursor.take()), start, end };
    if (first.kind === "string") return { kind: "literal", value: stringOf(cursor.take()), start, end };
    if (cursor.accept("true") || cursor.accept("false"))
      return { kind: "literal", value: first.text === "true", start, end };
    if (first.kind === "tag") {
      const tag = tagOf(cursor.take());
      const element = cursor.acceptHugging("(") ? this.expr() : undefined;
      if (element) cursor.expect(")");
      return { kind: "variant", tag, element, ...cursor.from(first) };
    }
    if (cursor.accept("(")) {
      const items = cursor.at(")") ? cursor.unexpected("an expression") : this.#exprs();
      const [inner, second] = items;
      return inner && !second
        ? { kind: "paren", inner, ...cursor.from(first) }
        : { kind: "tuple", items, ...cursor.from(first) };
    }
    if (cursor.accept("{")) {
      if (!this.atDeclaration()) return this.#struct(first);
      cursor.layout?.bodies.set(start, start);
      return this.#blockAfter(first);
    }
    if (cursor.accept("[")) return this.#bracketed(first);
    if (cursor.accept("func")) return this.#func(first, "=>");
    if (cursor.accept("if")) return this.#if(first);
    if (cursor.accept("switch")) return this.#switch(first);
    if (cursor.accept("make")) return this.#make(first);
    if (cursor.accept("exec")) return this.#exec(first);
    return cursor.unexpected("an expression");
  }

  #struct(first: Range): Expr {
    const { cursor } = this;
    if (cursor.at("}")) cursor.fail("a struct needs at least one field; the empty map is [:]");
    const fields = cursor.commaSeparated("}", () => {
      const name = cursor.name("a field's name, or a declaration");
      if (cursor.at("=")) cursor.fail("a field takes `:`, and a declaration `:=`");
      return { name, value: cursor.accept(":") ? this.expr() : mention(name) };
    });
    return { kind: "struct", fields, ...cursor.from(first) };
  }

  /** Parses a block's declarations, and then its result. */
  #statements(first: Range): Block {
    const { cursor } = this;
    const declarations: Declaration[] = [];
    while (this.atDeclaration()) {
      declarations.push(cursor.nested(() => this.declaration()));
      if (cursor.at("}")) cursor.fail("a block must end with an expression, which is its value");
      if (!cursor.skipSeparators()) cursor.unexpected("the end of the declaration");
    }
    const block: Block = { kind: "block", declarations, result: this.expr(), ...cursor.from(first) };
    if (cursor.at("=")) cursor.fail("a name is declared with `val x = …` or `x := …`");
    cursor.skipSeparators();
    return block;
  }

  #blockAfter(brace: Range): Block {
    const block = this.#statements(brace);
    return { ...block, end: this.cursor.expect("}").end };
  }

  #bracketed(first: Range): Expr {
    const { cursor } = this;
    if (cursor.accept(":")) {
      cursor.expect("]");
      return { kind: "map", entries: [], spreads: [], ...cursor.from(first) };
    }
    const elements: Expr[] = [];
    const entries: [Expr, Expr][] = [];
    while (!cursor.at("]") && !cursor.at("...")) {
      const element = this.expr();
      if (elements.length + entries.length === 0 && cursor.accept("|")) {
        if (cursor.at("if") || cursor.at("]")) cursor.fail("a comprehension starts with `pattern <- list`");
        const clauses = cursor.commaSeparated("]", () => this.#clause());
        return { kind: "comprehension", element, clauses, ...cursor.from(first) };
      }
      if (entries.length > 0 ? cursor.expect(":") : elements.length === 0 && cursor.accept(":")) {
        entries.push([element, this.expr()]);
      } else elements.push(element);
      if (!cursor.accept(",")) break;
    }
    const spreads: Expr[] = [];
    while (cursor.accept("...")) {
      spreads.push(this.expr());
      if (!cursor.accept(",")) cursor.skipSeparators();
    }
    cursor.expect("]", "`,` or `]`");
    const range = cursor.from(first);
    return entries.length > 0
      ? { kind: "map", entries, spreads, ...range }
      : { kind: "list", elements, spreads, ...range };
  }

  #clause(): Clause {
    const { cursor } = this;
    cursor.deepen();
    if (cursor.accept("if")) return { source: this.expr() };
    const pattern = parsePattern(cursor);
    cursor.expect("<-");
    return { pattern, source: this.expr() };
  }

  #func(first: Range, arrow: "=" | "=>"): Expr {
    const { cursor } = this;
    cursor.hug();
    const params = parseFields(cursor, "(", ")");
    const resultType = atType(cursor) && !this.#atBracedBody() ? parseType(cursor) : undefined;
    cursor.expect(arrow);
    return { kind: "func", params, resultType, body: this.expr(), ...cursor.from(first) };
  }

  /** A body in braces, as other languages have it, would otherwise be reported as a bad struct type. */
  #atBracedBody(): boolean {
    return this.cursor.at("{") && this.cursor.peek().kind !== "name";
  }

  #if(first: Range): Expr {
    const { cursor } = this;
    const branches: [Expr, Block][] = [];
    const body = (): Block => this.#blockAfter(cursor.openBody(first));
    do {
      branches.push([this.expr(), body()]);
      cursor.expect("else", "`else`, since an `if` needs a value either way");
    } while (cursor.accept("if"));
    return { kind: "if", branches, otherwise: body(), ...cursor.from(first) };
  }

  #switch(first: Range): Expr {
    const { cursor } = this;
    const subject = this.expr();
    cursor.openBody(first);
    const cases: [Pattern, Block][] = [];
    while (cursor.accept("case")) {
      const pattern = parsePattern(cursor);
      cursor.expect(":");
      cases.push([pattern, this.#statements(cursor.token)]);
    }
    cursor.expect("}", "`case` or `}`");
    return { kind: "switch", subject, cases, ...cursor.from(first) };
  }

  #make(first: Range): Expr {
    const { cursor } = this;
    cursor.hug();
    cursor.expect("(");
    if (cursor.token.kind !== "string") cursor.unexpected("the module's path, as a string literal");
    const path = { ...cursor.token, text: stringOf(cursor.take()) };
    if (!cursor.at(")")) cursor.expect(",", "`,` or `)`");
    return { kind: "make", path, args: this.#arguments(), ...cursor.from(first) };
  }

  #exec(first: Range): Expr {
    const { cursor } = this;
    cursor.hug();
    cursor.expect("(", "the exec's settings in parentheses, which may be empty");
    const settings = this.#arguments();
    if (cursor.at("{")) cursor.fail('an exec needs settings and then outputs, as in exec() (out file) {" … "}');
    const outputs = parseType(cursor);
    return { kind: "exec", settings, outputs, script: parseScript(cursor, () => this.expr()), ...cursor.from(first) };
  }
}
