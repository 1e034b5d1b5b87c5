/** Text to numbers and bools, by the rules that `as`, flags, params files and sheets share. */
import { parseDecimal, parseFloatText } from "./decimal.ts";
import { ValueError } from "./error.ts";
import type { Float } from "./float.ts";
import { intTooLarge, LIMITS, parseInteger } from "./limits.ts";

export function textToBool(text: string): boolean | undefined {
  if (/^\s*(true|yes|on|t|y|1)\s*$/i.test(text)) return true;
  return /^\s*(false|no|off|f|n|0)\s*$/i.test(text) ? false : undefined;
}

export const textToFloat = (text: string, decimalComma = false): Float | undefined =>
  parseFloatText(decimalComma ? text.trim().replace(",", ".") : text.trim());

export function textToInt(text: string, decimalComma = false): bigint | undefined {
  if (decimalComma && /^\s*[+-]?[1-9]\d{0,2}[,.]000\s*$/.test(text)) {
    throw new ValueError("it could have a mark for thousands or decimals");
  }
  const decimal = parseDecimal(decimalComma ? text.trim().replace(",", ".") : text.trim());
  if (decimal?.digits === "") return 0n;
  if (!decimal || decimal.exponent < 0) return undefined;
  if (decimal.exponent > LIMITS.intBits) throw intTooLarge();
  return parseInteger(`${decimal.negative ? "-" : ""}${decimal.digits}${"0".repeat(decimal.exponent)}`);
}
