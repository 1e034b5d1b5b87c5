import { abridged, withCommas } from "../../util/words.ts";
import { LIMITS } from "../../values/limits.ts";
import { KEYWORDS, Lexer, RESERVED, type Token } from "./lexer.ts";
import type { Range, Source } from "./source.ts";
import type { Name } from "./tree.ts";

interface FaultDetails {
  /** Parsing stops here, and does not go on at the next declaration. */
  readonly isFinal?: boolean;
  /** The text ended too soon, so more lines could mend it. */
  readonly isUnfinished?: boolean;
  /** The fault is inside a script's `{{ }}`. */
  readonly isInHole?: boolean;
}

/** A syntax error, which is thrown to end the parsing of one declaration. */
export class SyntaxFault {
  constructor(
    readonly range: Range,
    readonly message: string,
    readonly details: FaultDetails = {},
  ) {}
}

/** What the formatter needs to know of the tokens, and only the parser can tell. */
export class TokenLayout {
  readonly tokens: Token[] = [];
  /** The starts of tokens that follow the one before with no space, as a call's parenthesis does. */
  readonly hugging = new Set<number>();
  /** For each brace that opens statements and not fields, the start of what it belongs to. */
  readonly bodies = new Map<number, number>();
}

/** The parser's place among the tokens. */
export class Cursor {
  readonly lexer: Lexer;
  token: Token;
  previous: Token;
  layout: TokenLayout | undefined;
  #depth = 0;
  #count = 0;
  #scriptEnd: number | undefined;

  constructor(readonly source: Source) {
    this.lexer = new Lexer(source.text);
    this.previous = this.token = this.restartAt(0);
  }

  restartAt(offset: number): Token {
    this.#depth = 0;
    this.lexer.inHole = false;
    this.previous = { kind: "newline", text: "", start: offset, end: offset };
    this.token = this.lexer.after(this.previous);
    return this.token;
  }

  /** Takes the current token, or `token` in its place. */
  take(token: Token = this.token): Token {
    if (++this.#count > LIMITS.sourceTokens) {
      throw new SyntaxFault(token, `a module can have ${withCommas(LIMITS.sourceTokens)} tokens at most`, {
        isFinal: true,
      });
    }
    this.layout?.tokens.push(token);
    if (token.kind === "script") this.#scriptEnd = token.end;
    this.previous = token;
    this.token = this.lexer.after(token);
    return token;
  }

  /** Notes that the current token is written with no space before it. */
  hug(): void {
    this.layout?.hugging.add(this.token.start);
  }

  /** Takes a symbol, if it is there, that is written with no space before it. */
  acceptHugging(symbol: string): boolean {
    if (this.at(symbol)) this.hug();
    return this.accept(symbol);
  }

  /** Takes the brace that opens the statements of `owner`. */
  openBody(owner: Range): Token {
    this.layout?.bodies.set(this.token.start, owner.start);
    return this.expect("{");
  }

  peek(): Token {
    return this.lexer.after(this.token);
  }

  at(symbol: string): boolean {
    return isSymbol(this.token, symbol);
  }

  accept(symbol: string): boolean {
    const isThere = this.at(symbol);
    if (isThere) this.take();
    return isThere;
  }

  expect(symbol: string, wanted = `\`${symbol}\``): Token {
    return this.at(symbol) ? this.take() : this.unexpected(wanted);
  }

  atSeparator(): boolean {
    return this.token.kind === "newline" || this.at(";");
  }

  skipSeparators(): boolean {
    const found = this.atSeparator();
    while (this.atSeparator()) this.take();
    return found;
  }

  name(wanted = "a name"): Name {
    const { kind, text } = this.token;
    if (kind === "name") return this.take();
    if (kind === "symbol" && (KEYWORDS.has(text) || RESERVED.has(text))) {
      this.fail(`\`${text}\` is a ${KEYWORDS.has(text) ? "keyword" : "reserved word"}, and cannot be a name`);
    }
    return this.unexpected(wanted);
  }

  /** Items with commas between, and perhaps after, up to and with `closer`. */
  commaSeparated<T>(closer: string, item: () => T): T[] {
    const items: T[] = [];
    while (!this.at(closer)) {
      items.push(item());
      if (!this.accept(",")) break;
    }
    this.expect(closer, `\`,\` or \`${closer}\``);
    return items;
  }

  /** From `first` to the last token taken. */
  from(first: Range): Range {
    return { start: first.start, end: this.previous.end };
  }

  /** Runs `parse` one level deeper. Whatever it adds by `deepen` lasts until it returns. */
  nested<T>(parse: () => T): T {
    const depth = this.#depth;
    this.deepen();
    const result = parse();
    this.#depth = depth;
    return result;
  }

  deepen(): void {
    if (++this.#depth > LIMITS.nesting) this.fail(`a program can nest ${LIMITS.nesting} deep at most`);
  }

  fail(message: string, range: Range = this.token, details?: FaultDetails): never {
    throw new SyntaxFault(range, this.#followsEarlyScriptEnd(range) ? message + EARLY_END : message, details);
  }

  unexpected(wanted: string): never {
    const { token, previous } = this;
    if (token.kind === "bad") this.fail(token.text, token, { isUnfinished: token.isUnfinished });
    if (token.kind === "end") {
      const place = { start: previous.end, end: previous.end };
      this.fail(`expected ${wanted}, but found the end of the text`, place, { isUnfinished: true });
    }
    const found = token.kind === "newline" ? "the end of the line" : `\`${abridged(token.text, 30)}\``;
    const hint = isSymbol(token, "<-") ? "; to compare with a negative number, write `< -`" : "";
    return this.fail(`expected ${wanted}, but found ${found}${hint}`);
  }

  /** In `${x:-"a"}` the `"}` ends the script by accident, and the rest of that line is then read as program text. */
  #followsEarlyScriptEnd({ start }: Range): boolean {
    if (this.#scriptEnd === undefined || this.lexer.inHole) return false;
    return /^\S"\}.*$/.test(this.source.text.slice(this.#scriptEnd - 3, start));
  }
}

const EARLY_END = '. A script ends at its first "} : if that one is part of the script, put a space between the two';

export const isSymbol = (token: Token, symbol: string): boolean => token.kind === "symbol" && token.text === symbol;
