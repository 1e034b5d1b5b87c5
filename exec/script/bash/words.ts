/** Reads bash's words: quotes, escapes and expansions. `parser.ts` adds the commands that are made of them. */
import { type Context, MARK, type Part, type Source, type Spot, type Syntax, sourceOf, spotsIn } from "./syntax.ts";

/** The message completes "the script has ...". */
export class BashSyntaxError extends Error {}

const MAX_DEPTH = 200;
const UNKNOWN: Part = { kind: "expansion" };
const METACHARACTER = /[ \t\n;&|()<>]/;

export abstract class WordReader {
  protected at = 0;
  /** The source's text, cut off at the end of a here-document while its body is read. */
  protected text: string;

  constructor(
    protected readonly syntax: Syntax,
    protected readonly source: Source,
    private depth = 0,
  ) {
    this.text = source.text;
  }

  /** Reads the commands of a substitution, and its closing bracket. */
  protected abstract substitution(context: Context, closer: ")" | "}"): void;
  /** Reads another source to its end. */
  protected abstract parseInner(source: Source, context: Context, depth: number): void;

  protected peek(ahead = 0): string {
    return this.text.charAt(this.at + ahead);
  }

  protected skip(expected: string): boolean {
    const isThere = this.text.startsWith(expected, this.at);
    if (isThere) this.at += expected.length;
    return isThere;
  }

  /** What a sticky pattern matches here. */
  protected match(pattern: RegExp): string | undefined {
    pattern.lastIndex = this.at;
    return pattern.exec(this.text)?.[0];
  }

  protected take(pattern: RegExp): string | undefined {
    const found = this.match(pattern);
    if (found !== undefined) this.at += found.length;
    return found;
  }

  protected nested(read: () => void): void {
    if (this.depth === MAX_DEPTH) throw new BashSyntaxError("too deep a nesting");
    this.depth++;
    try {
      read();
    } finally {
      this.depth--;
    }
  }

  protected spot(context: Context, dangling: Spot["dangling"] = ""): Spot {
    const before = this.text.slice(Math.max(0, this.at - 200), this.at).replaceAll("\\\n", "");
    const hole = this.source.holes.get(this.at++);
    if (hole === undefined) throw new BashSyntaxError("a NUL");
    const spot: Spot = {
      ...context,
      kind: "spot",
      hole,
      dangling,
      followsName: /\$[\w\0]*$/.test(before),
      splits: "nothing",
    };
    this.syntax.spots.set(hole, spot);
    return spot;
  }

  /** Reads up to the end of a word. In a regular expression, `|` and parentheses do not end it. */
  protected word(context: Context, parts: Part[], isRegex = false): void {
    for (let char = this.peek(); char !== ""; char = this.peek()) {
      if (this.match(/[<>]\(/y)) {
        this.at += 2;
        this.syntax.hasCoprocess ||= char === ">";
        const start = this.at;
        this.substitution(this.#commandContext(context, "reader"), ")");
        if (char === ">" && context.documents.length === 0) this.source.sinks.set(start, this.at - 1);
        parts.push(UNKNOWN);
      } else if (this.take(isRegex ? /\(/y : /[?*+@!]\(/y)) this.#bracketed("(", ")", context, parts);
      else if (METACHARACTER.test(char) && !(isRegex && char === "|")) return;
      else this.#unquoted(context, parts);
    }
  }

  /** Reads a subscript, after its `[`. */
  protected subscript(array: string, context: Context): Part[] {
    const parts: Part[] = [];
    this.#bracketed("[", "]", { ...context, inArithmetic: false, subscriptOf: array }, parts);
    this.syntax.evaluated.push({ parts, subscriptOf: array });
    return parts;
  }

  /** `((` starts arithmetic only if it ends in `))`. Otherwise it starts two subshells. */
  protected atArithmetic(): boolean {
    if (!this.match(/\(\(/y)) return false;
    let depth = 1;
    for (const { 0: token, index } of this.text.slice(this.at + 2).matchAll(/\\.|'[^']*'|"(?:\\.|[^"\\])*"|[()]/gs)) {
      if (token === "(") depth++;
      if (token === ")" && --depth === 0) return this.peek(index + 3) === ")";
    }
    return false;
  }

  /** Reads arithmetic, after its first opening bracket. */
  protected arithmetic(opener: string, closer: string, context: Context): void {
    const parts: Part[] = [];
    this.#bracketed(opener, closer, { ...expansionContext(context), inArithmetic: true }, parts);
    this.syntax.evaluated.push({ parts });
  }

  /** Reads text in which only `\`, `$` and backquotes are special. With no closer, it reads to the end. */
  protected expandable(closer: string, context: Context, parts: Part[]): void {
    const inner = { ...context, inQuotes: true };
    while (closer === "" ? this.peek() !== "" : !this.#closes(closer)) this.#expandablePart(inner, parts);
  }

  /** Reads one hole or character. */
  protected verbatim(context: Context, parts: Part[]): void {
    parts.push(this.peek() === MARK ? this.spot(context) : this.text.charAt(this.at++));
  }

  #closes(closer: string): boolean {
    if (this.peek() === "") throw new BashSyntaxError(`no closing ${closer}`);
    return this.skip(closer);
  }

  #bracketed(opener: string, closer: string, outer: Context, parts: Part[]): void {
    const context = outer.inSubstitution ? { ...outer, inExpansion: true } : outer;
    this.nested(() => {
      while (!this.#closes(closer)) {
        if (this.skip(opener)) this.#bracketed(opener, closer, context, parts);
        else this.#unquoted(context, parts);
      }
    });
  }

  #unquoted(context: Context, parts: Part[]): void {
    if (this.skip("$'")) {
      const inner: Context = { ...context, quoting: "ansi" };
      while (!this.#closes("'")) {
        if (this.peek() === "\\") this.#escape(inner, parts);
        else this.verbatim(inner, parts);
      }
    } else if (this.skip("'")) {
      const inner: Context = { ...context, quoting: "single" };
      while (!this.#closes("'")) this.verbatim(inner, parts);
    } else if (this.take(/\$?"/y)) this.expandable('"', { ...context, quoting: "double" }, parts);
    else this.#expandablePart(context, parts);
  }

  #expandablePart(context: Context, parts: Part[]): void {
    if (this.peek() === "\\") this.#escape(context, parts);
    else if (this.skip("$")) this.nested(() => this.#dollar(context, parts));
    else if (this.skip("`")) {
      this.nested(() => this.#backquotes(context));
      parts.push(UNKNOWN);
    } else this.verbatim(context, parts);
  }

  #escape(context: Context, parts: Part[]): void {
    this.at++;
    if (this.peek() === MARK) parts.push(this.spot(context, "\\"));
    else if (!this.skip("\n")) this.verbatim(context, parts);
  }

  #dollar(context: Context, parts: Part[]): void {
    const name = this.take(/[A-Za-z_]\w*|[\d$@*#?!-]/y);
    if (name !== undefined) parts.push({ kind: "expansion", name });
    else if (this.peek() === MARK) parts.push(this.spot(context, "$"));
    else if (this.take(/\{(?![ \t\n|])/y)) this.#parameter(context, parts);
    else if (!this.match(/[([{]/y)) parts.push("$");
    else {
      parts.push(UNKNOWN);
      if (this.skip("[")) this.arithmetic("[", "]", context);
      // Bash 5.3 runs the commands in `${ …; }` and `${| …; }`.
      else if (this.take(/\{\|?/y)) this.substitution(this.#commandContext(expansionContext(context), "branch"), "}");
      else {
        const isArithmetic = this.atArithmetic();
        this.at++;
        if (isArithmetic) this.arithmetic("(", ")", context);
        else this.substitution(this.#commandContext(context, "subshell"), ")");
      }
    }
  }

  /** Reads `${…}`, after its `{`. What may become the expansion's value is added to `parts`. */
  #parameter(outer: Context, parts: Part[]): void {
    const context: Context = { ...expansionContext(outer), inParameter: true };
    const prefix = this.take(/[#!](?=[\w@*])/y);
    const name = this.take(/\w+|[$@*#?!-]/y);
    while (this.peek() === MARK) this.spot(context);
    parts.push(prefix === "#" ? UNKNOWN : { kind: "expansion", name });
    if (prefix === "!" && this.peek() !== "[") this.syntax.evaluated.push({ parts: [{ kind: "expansion", name }] });
    if (name !== undefined && this.skip("[")) this.subscript(name, context);

    const operator = this.take(/:?[-=+?]/y);
    if (operator !== undefined) {
      const value = this.#defaultValue(context, outer.quoting);
      if (name !== undefined && operator.endsWith("="))
        this.syntax.assignments.push({ name, value, scope: context.scope });
      if (operator.endsWith("=")) noteLostQuotes(value, outer);
      for (const part of value) parts.push(part);
    } else if (this.skip(":")) this.arithmetic("{", "}", context);
    else {
      const pattern: Context = { ...context, inPattern: true, inArithmetic: false, subscriptOf: undefined };
      const replaces = this.take(/\/\/?/y) !== undefined;
      while (!this.#closes("}")) {
        if (replaces && this.skip("/")) {
          const start = parts.length;
          while (this.peek() !== "}" && this.peek() !== "") this.#unquoted(context, parts);
          noteLostQuotes(parts.slice(start), outer);
        } else this.#unquoted(pattern, []);
      }
    }
  }

  #defaultValue(context: Context, outside: Context["quoting"]): Part[] {
    const value: Part[] = [];
    if (outside === "none") {
      while (!this.#closes("}")) this.#unquoted(context, value);
      return value;
    }
    // In `"${x:-'a'}"` the single quotes are ordinary characters, though they still hide a `}`.
    const inner: Context = { ...context, quoting: outside };
    while (!this.#closes("}")) {
      if (this.skip("'")) this.expandable("'", inner, value);
      else if (context.inDocumentText && this.match(/\$'/y)) this.verbatim(inner, value);
      else this.#unquoted(inner, value);
    }
    return value;
  }

  /** Bash finds the closing backquote, removes one level of escapes, and only then parses what is left. */
  #backquotes(context: Context): void {
    const start = this.at;
    const holes: number[] = [];
    const escaped = context.quoting === "double" && !context.inParameter ? /\\[\\$`"]/y : /\\[\\$`]/y;
    let text = "";
    while (!this.#closes("`")) {
      if (this.skip("\\\n")) continue;
      if (this.match(escaped)) this.at++;
      const hole = this.source.holes.get(this.at);
      if (hole !== undefined) holes.push(hole);
      text += this.text.charAt(this.at++);
    }
    const source = sourceOf(text, holes);
    if (holes.length > 0) this.source.backquotes.push({ start, end: this.at - 1, source });
    const inner = { ...this.#commandContext(context, "subshell"), inBackquotes: true, inSubstitution: false };
    this.parseInner(source, inner, this.depth);
  }

  #commandContext(context: Context, kind: "subshell" | "reader" | "branch"): Context {
    return {
      ...context,
      quoting: "none",
      scope: this.syntax.newScope(kind, context.scope),
      inParameter: false,
      inArithmetic: false,
      subscriptOf: undefined,
      inQuotes: false,
      inDocumentText: false,
      inCase: false,
      inPattern: false,
      inSubstitution: true,
    };
  }
}

function noteLostQuotes(parts: readonly Part[], outer: Context): void {
  if (!outer.inQuotes) for (const spot of spotsIn(parts)) spot.losesQuotes = true;
}

const expansionContext = (context: Context): Context => ({
  ...context,
  quoting: "none",
  inExpansion: true,
  inQuotedExpansion: context.inQuotedExpansion || context.inQuotes,
});
