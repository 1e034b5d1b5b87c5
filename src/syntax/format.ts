/** One layout: tabs, fixed spacing, and no blank line twice. Where lines break is left to the author. */
import { withPlainNewlines } from "../data/decode.ts";
import { TokenLayout } from "./cursor.ts";
import { ProgramError, Refusal } from "./diagnostic.ts";
import type { Token } from "./lexer.ts";
import { parseModule } from "./parse.ts";
import { Source } from "./source.ts";

/** A token, a comment, or a whole script with its holes. */
type Piece = Omit<Token, "kind"> & { readonly kind: Token["kind"] | "comment" };

/** Throws a `ProgramError` if the source does not parse. */
export function format(source: Source): string {
  const { pieces, layout } = read(source);
  const text = new Printer(source.text, layout).print(pieces);
  const spelling = (all: readonly Piece[]): string =>
    JSON.stringify(all.flatMap((piece) => (is(piece, ";") ? [] : piece.text)));
  if (spelling(read(new Source(source.name, withPlainNewlines(text), source.folder)).pieces) !== spelling(pieces)) {
    throw new Refusal(
      `${source.name} cannot be formatted without changing what it means; look for stray carriage returns`,
    );
  }
  return text;
}

const is = (piece: Piece | undefined, ...symbols: string[]): boolean =>
  piece?.kind === "symbol" && symbols.includes(piece.text);

function read(source: Source): { pieces: Piece[]; layout: TokenLayout } {
  const layout = new TokenLayout();
  const { tree, errors } = parseModule(source, layout);
  if (errors.length > 0) throw new ProgramError(errors);
  const comments = tree.comments.map(
    (range): Piece => ({ ...range, kind: "comment", text: source.slice(range).trimEnd() }),
  );
  const pieces: Piece[] = [];
  let depth = 0;
  let start = 0;
  for (const piece of [...layout.tokens.filter(({ kind }) => kind !== "newline"), ...comments].sort(
    (a, b) => a.start - b.start,
  )) {
    const isScript = piece.kind === "script";
    if (isScript && piece.text.startsWith('{"') && depth++ === 0) start = piece.start;
    if (depth === 0) pieces.push(piece);
    else if (isScript && !piece.text.endsWith("{{") && --depth === 0)
      pieces.push({ ...piece, start, text: source.text.slice(start, piece.end) });
  }
  return { pieces, layout };
}

interface Bracket {
  /** Of the line that it closes on. */
  readonly indent: number;
  /** Of the line on which its current item began. A continued item is indented once more than that. */
  itemIndent: number;
  readonly isBody: boolean;
  /** Between `case` and its colon. */
  inPattern: boolean;
}

const OPENERS = ["(", "[", "{"];
const CLOSERS = [")", "]", "}"];
const UNFINISHED = /^(~>|\|\|?|&&|[=!<>:]=|[-+*/%<>=.:]|<<|>>|<-|=>)$/;

class Printer {
  readonly #open: Bracket[] = [];
  /** The indent of the line on which each piece stands, by its start. */
  readonly #indents = new Map<number, number>();
  #output = "";
  #indent = 0;
  #previous: Piece | undefined;
  /** The last piece that was not a comment left its line unfinished. */
  #continues = false;

  constructor(
    private readonly text: string,
    private readonly layout: TokenLayout,
  ) {}

  print(pieces: readonly Piece[]): string {
    const newlinesBetween = (a: Piece | undefined, b: Piece | undefined): number =>
      this.text.slice(a?.end, b?.start).split("\n").length - 1;
    let newlines = 0;
    for (const [at, piece] of pieces.entries()) {
      newlines = Math.max(newlines, at === 0 ? 0 : newlinesBetween(pieces[at - 1], piece));
      if (is(piece, ";")) {
        let next = at + 1;
        while (pieces[next]?.kind === "comment" && newlinesBetween(pieces[next - 1], pieces[next]) === 0) next++;
        const endsLine = !pieces[next] || newlinesBetween(pieces[next - 1], pieces[next]) > 0;
        if (endsLine || newlines > 0 || is(pieces[next], ";", ...CLOSERS)) continue;
        if (this.#open.length === 0) {
          newlines = 1;
          continue;
        }
      }
      this.#write(piece, newlines, pieces[at + 1]);
      newlines = 0;
    }
    return this.#output === "" ? "" : `${this.#output}\n`;
  }

  #write(piece: Piece, newlines: number, next: Piece | undefined): void {
    const previous = this.#previous;
    const bracket = this.#open.at(-1);
    const closes = is(piece, ...CLOSERS);
    const isCuddled = is(piece, "else") && previous?.kind !== "comment";
    if (previous && newlines > 0 && !isCuddled) {
      const isLevel = closes || is(piece, "case", "else") || (piece.kind === "comment" && is(next, "case"));
      const inner = bracket ? bracket.indent + 1 : 0;
      const continued = Math.min(bracket?.itemIndent ?? 0, inner) + 1;
      if (isLevel && bracket && !is(piece, "else")) this.#indent = bracket.indent;
      else this.#indent = this.#continues ? continued : inner;
      if (bracket && !this.#continues) bracket.itemIndent = this.#indent;
      const keepsBlank = newlines > 1 && !closes && !is(previous, ...OPENERS) && !this.#continues;
      this.#output += `${keepsBlank ? "\n\n" : "\n"}${"\t".repeat(this.#indent)}`;
    } else if (previous && this.#isSpaced(previous, piece)) this.#output += " ";
    this.#output += piece.text;
    this.#previous = piece;
    if (piece.kind === "comment") return;

    this.#indents.set(piece.start, this.#indent);
    const endsPattern = is(piece, ":") && bracket?.inPattern === true;
    if (bracket && (endsPattern || is(piece, "case"))) bracket.inPattern = !endsPattern;
    this.#continues = piece.kind === "symbol" && UNFINISHED.test(piece.text) && !endsPattern;
    if (closes) this.#open.pop();
    if (is(piece, ...OPENERS)) {
      const owner = this.layout.bodies.get(piece.start);
      this.#open.push({
        indent: this.#indents.get(owner ?? piece.start) ?? 0,
        itemIndent: this.#indent,
        isBody: owner !== undefined,
        inPattern: false,
      });
    }
  }

  #isSpaced(previous: Piece, piece: Piece): boolean {
    if (piece.kind === "comment" || previous.kind === "comment")
      return !is(previous, "(", "[") && !is(piece, ")", "]", ",");
    if (is(previous, "{") || is(piece, "}")) return this.#open.at(-1)?.isBody ?? false;
    // `5 .x` is not `5.x`.
    if (is(piece, ".")) return previous.kind === "int" || previous.kind === "float";
    return !(
      this.layout.hugging.has(piece.start) ||
      is(previous, "(", "[", ".", "@", "...") ||
      is(piece, ")", "]", ",", ";", ":")
    );
  }
}
