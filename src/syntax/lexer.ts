import { present } from "../../util/present.ts";
import type { Range } from "./source.ts";

export interface Token extends Range {
  /** A `symbol` is punctuation or a keyword. A `newline` ends a declaration, and a `script` is one piece of one. */
  readonly kind: "name" | "symbol" | "tag" | "int" | "float" | "string" | "script" | "newline" | "end" | "bad";
  /** For a bad token, what is wrong with it. */
  readonly text: string;
  /** Set on a bad token that more lines could mend: a comment or a raw string that is not closed. */
  readonly isUnfinished?: boolean;
}

export const KEYWORDS: ReadonlySet<string> = new Set(
  "val func type param keyspace if else switch case exec make module struct requires int float string bool file dir true false".split(
    " ",
  ),
);
export const RESERVED: ReadonlySet<string> = new Set(["force", "import", "include"]);

const ASCII_WORD = /\w+/y;
const NUMBER = /\d+(?=\.\.\.)|(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?/y;
const PUNCTUATION = /\.\.\.|~>|\|\||&&|[=!<>:]=|<<|>>|<-|=>|[-+*/%<>=!|.,;:()[\]{}@]/y;
const CONTINUATION = /[)\]}]|else\b|\.\.\./y;

const STRAY_HINTS: Readonly<Record<string, string>> = {
  "'": "strings take double quotes or backquotes",
  "&": "the operator for `and` is &&",
  "#": "comments start with //, and a tag's name follows # directly",
  "“": 'strings take plain quotes (")',
  "”": 'strings take plain quotes (")',
  "\u00a0": "it is a no-break space",
};

function matchEnd(pattern: RegExp, text: string, at: number): number {
  pattern.lastIndex = at;
  return pattern.test(text) ? pattern.lastIndex : at;
}

function wordEnd(text: string, at: number): number {
  const end = matchEnd(ASCII_WORD, text, at);
  // Unicode classes take milliseconds to compile, which most programs can be spared.
  return text.charCodeAt(end) >= 0x80 ? matchEnd(/[\p{L}\p{Nd}_]+/uy, text, at) : end;
}

export const isExportedName = (name: string): boolean =>
  name.charCodeAt(0) < 0x80 ? /^[A-Z]/.test(name) : /^\p{Lu}/u.test(name);

function mayEndLine({ kind, text }: Token): boolean {
  if (kind === "symbol") return KEYWORDS.has(text) || text === "_" || text === ")" || text === "]" || text === "}";
  return kind !== "newline" && kind !== "end";
}

/** Finds the token after any other, so the parser can look ahead, and can take over for the text of a script. */
export class Lexer {
  /** Keyed by start offset. */
  readonly comments = new Map<number, Range>();
  /** Inside `{{ }}`, a newline ends nothing. */
  inHole = false;

  constructor(private readonly text: string) {}

  after(previous: Token): Token {
    const { text } = this;
    let newline = -1;
    let at = previous.end;
    for (; ; at++) {
      const char = text[at];
      if (char === "\n") newline = newline < 0 ? at : newline;
      else if (char === "/" && (text[at + 1] === "/" || text[at + 1] === "*")) {
        const end = this.#commentEnd(at);
        if (end < 0) return { ...bad(at, at + 2, "this comment is never closed with */"), isUnfinished: true };
        this.comments.set(at, { start: at, end });
        at = end - 1;
      } else if (char !== " " && char !== "\t" && char !== "\r" && char !== "\f") break;
    }
    if (newline >= 0 && !this.inHole && mayEndLine(previous) && matchEnd(CONTINUATION, text, at) === at) {
      return { kind: "newline", text: "", start: newline, end: newline };
    }
    return this.#tokenAt(at);
  }

  #commentEnd(start: number): number {
    const isLine = this.text[start + 1] === "/";
    const close = this.text.indexOf(isLine ? "\n" : "*/", start + 2);
    if (isLine) return close < 0 ? this.text.length : close;
    return close < 0 ? close : close + 2;
  }

  #tokenAt(start: number): Token {
    const { text } = this;
    const token = (kind: Token["kind"], end: number): Token => ({ kind, text: text.slice(start, end), start, end });
    const char = text[start];
    if (char === undefined) return token("end", start);
    if (char === '"' || char === "`") {
      const end = char === "`" ? text.indexOf("`", start + 1) + 1 : this.#quotedEnd(start);
      if (end > 0) return token("string", end);
      return { ...bad(start, start + 1, "this string is never closed"), isUnfinished: char === "`" };
    }
    const number = matchEnd(NUMBER, text, start);
    if (number > start) {
      const glued = wordEnd(text, number);
      if (glued === number) return token(/[.eE]/.test(text.slice(start, number)) ? "float" : "int", number);
      const unit = /^[KMGT]i?B?$/i.test(text.slice(number, glued)) ? "; a size is written as in 4*GiB" : "";
      return bad(start, glued, `${text.slice(start, glued).slice(0, 40)} is not a decimal number${unit}`);
    }
    const word = wordEnd(text, char === "#" ? start + 1 : start);
    if (char === "#" && word > start + 1) return token("tag", word);
    if (char !== "#" && word > start) {
      const name = text.slice(start, word);
      if (char === "_" && name !== "_") return bad(start, word, "a name must start with a letter");
      return token(name === "_" || KEYWORDS.has(name) || RESERVED.has(name) ? "symbol" : "name", word);
    }
    const punctuation = matchEnd(PUNCTUATION, text, start);
    return punctuation > start ? token("symbol", punctuation) : stray(text, start);
  }

  #quotedEnd(start: number): number {
    for (let at = start + 1; at < this.text.length && this.text[at] !== "\n"; at++) {
      if (this.text[at] === '"') return at + 1;
      if (this.text[at] === "\\" && this.text[at + 1] !== "\n") at++;
    }
    return -1;
  }
}

const bad = (start: number, end: number, problem: string): Token => ({ kind: "bad", text: problem, start, end });

function stray(text: string, start: number): Token {
  const point = present(text.codePointAt(start));
  const char = String.fromCodePoint(point);
  const shown = /[\p{L}\p{N}\p{P}\p{S}]/u.test(char) ? char : `U+${point.toString(16).toUpperCase().padStart(4, "0")}`;
  const hint = STRAY_HINTS[char];
  return bad(start, start + char.length, `unexpected character ${shown}${hint ? `: ${hint}` : ""}`);
}
