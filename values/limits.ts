import { withCommas } from "../util/words.ts";
import { ValueError } from "./error.ts";

/** The limits are far above real use, and low enough to be reached quickly. docs/language.md states them. */
export const LIMITS = {
  sourceBytes: 32 * 2 ** 20,
  sourceTokens: 4_000_000,
  /** The depth of expressions, types and parsed data. */
  nesting: 256,
  typeParts: 100_000,
  callDepth: 1000,
  listLength: 10_000_000,
  /** In UTF-16 units, so at least this many bytes. */
  stringLength: 2 ** 27,
  intBits: 2 ** 20,
  /** A float's size lies between 2 to the minus this, and 2 to this. */
  floatExponent: 2 ** 20,
  /** The parts of a value that is completed or compared, counting a shared part each time that it appears. */
  valueParts: 50_000_000,
  dataBytes: 2 ** 27,
  dataParts: 10_000_000,
} as const;

export function checkListLength(length: number | bigint): void {
  if (length > LIMITS.listLength)
    throw new ValueError(`a list can have ${withCommas(LIMITS.listLength)} elements at most`);
}

export function checkStringLength(length: number): void {
  if (length > LIMITS.stringLength)
    throw new ValueError(`a string can be ${LIMITS.stringLength / 2 ** 20} MiB at most`);
}

const INT_BOUND = 1n << BigInt(LIMITS.intBits);
const NEGATIVE_INT_BOUND = -INT_BOUND;

export const intTooLarge = (): ValueError =>
  new ValueError(`an int can have ${withCommas(LIMITS.intBits)} bits at most`);

export function checkInt(int: bigint): bigint {
  if (int >= INT_BOUND || int <= NEGATIVE_INT_BOUND) throw intTooLarge();
  return int;
}

/** From decimal digits, with an optional sign. */
export function parseInteger(digits: string): bigint {
  if (digits.length > LIMITS.intBits / 3) throw intTooLarge();
  return checkInt(BigInt(digits));
}

/** Joins text, and refuses before the whole grows past the limit. */
export function joinPieces(pieces: Iterable<string>, separator = ""): string {
  const kept: string[] = [];
  let length = -separator.length;
  for (const piece of pieces) {
    length += piece.length + separator.length;
    checkStringLength(length);
    kept.push(piece);
  }
  return kept.join(separator);
}
