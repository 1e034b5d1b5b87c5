import { parseFloatText } from "../../values/decimal.ts";
import { ValueError } from "../../values/error.ts";
import type { Float } from "../../values/float.ts";
import { parseInteger } from "../../values/limits.ts";
import { SyntaxFault } from "./cursor.ts";
import { isExportedName, type Token } from "./lexer.ts";

export function numberOf(token: Token): bigint | Float {
  try {
    return (token.kind === "float" && parseFloatText(token.text)) || parseInteger(token.text);
  } catch (error) {
    throw error instanceof ValueError ? new SyntaxFault(token, error.message) : error;
  }
}

export function tagOf(token: Token): string {
  const name = token.text.slice(1);
  if (!isExportedName(name)) throw new SyntaxFault(token, "a tag must start with an upper-case letter");
  return name;
}

const SIMPLE_ESCAPES = new Map(Array.from('abfnrtv\\"', (letter, at) => [letter, '\x07\b\f\n\r\t\v\\"'[at]]));
/** A run of byte escapes is decoded together, since a character may take several. */
const ESCAPE = /((?:\\x[\da-fA-F]{2}|\\[0-3][0-7]{2})+)|\\u([\da-fA-F]{4})|\\U([\da-fA-F]{8})|\\(.)/gsu;

export function stringOf(token: Token): string {
  const body = token.text.slice(1, -1);
  if (token.text.startsWith("`") || !body.includes("\\")) return body;
  return body.replace(ESCAPE, (whole: string, bytes?: string, short?: string, long?: string, letter = "", at = 0) => {
    const refuse = (problem: string): never => {
      const start = token.start + 1 + at;
      throw new SyntaxFault({ start, end: start + whole.length }, problem);
    };
    if (bytes) return decodeBytes(bytes) ?? refuse("these byte escapes are not valid UTF-8");
    const hex = short ?? long;
    if (hex === undefined) {
      return (
        SIMPLE_ESCAPES.get(letter) ?? refuse(`${whole} is not a valid escape; write \\${whole}, or use backquotes`)
      );
    }
    const point = Number.parseInt(hex, 16);
    const isCharacter = point <= 0x10ffff && (point < 0xd800 || point > 0xdfff);
    return isCharacter ? String.fromCodePoint(point) : refuse(`${whole} is not a Unicode character`);
  });
}

function decodeBytes(escapes: string): string | undefined {
  const bytes = escapes
    .split("\\")
    .slice(1)
    .map((digits) => (digits.startsWith("x") ? Number.parseInt(digits.slice(1), 16) : Number.parseInt(digits, 8)));
  try {
    return new TextDecoder("utf-8", { fatal: true, ignoreBOM: true }).decode(Uint8Array.from(bytes));
  } catch {
    return undefined;
  }
}
