import { ValueError } from "../../../values/error.ts";
import { checkListLength } from "../../../values/limits.ts";
import { quoted } from "./quoted.ts";

const BLANKS = " \t\n";
/** Between double quotes, a backslash before any other character is ordinary text. */
const ESCAPED_IN_QUOTES = '$`"\\\n';

/** Splits as a shell does, by blanks, quotes and backslashes. Every other character is ordinary, `$`, `*` and `#` too. */
export function shellWords(text: string): string[] {
  const words: string[] = [];
  /** Undefined between words, since `''` is an empty word. */
  let word: string | undefined;
  let openQuote: string | undefined;
  const append = (piece: string): void => {
    word = word === undefined ? piece : word + piece;
  };
  const endWord = (): void => {
    if (word !== undefined) checkListLength(words.push(word));
    word = undefined;
  };
  for (let at = 0; at < text.length; at++) {
    const char = text.charAt(at);
    const next = text[at + 1];
    if (char === "\\" && next !== undefined && isEscaped(next, openQuote)) {
      // A backslash at the end of a line joins it to the next.
      if (next !== "\n") append(next);
      at++;
    } else if (char === openQuote) openQuote = undefined;
    else if (openQuote) append(char);
    else if (char === "'" || char === '"') {
      openQuote = char;
      append("");
    } else if (BLANKS.includes(char)) endWord();
    else append(char);
  }
  if (openQuote) throw new ValueError(`a ${openQuote} is never closed in ${quoted(text)}`);
  endWord();
  return words;
}

const isEscaped = (char: string, openQuote: string | undefined): boolean =>
  openQuote === undefined || (openQuote === '"' && ESCAPED_IN_QUOTES.includes(char));
