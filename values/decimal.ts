/** Floats to and from decimal text, exactly rounded. */
import { Float, floatTooLarge } from "./float.ts";
import { LIMITS } from "./limits.ts";

/** ±digits × 10^exponent */
export interface Decimal {
  readonly negative: boolean;
  readonly digits: string;
  readonly exponent: number;
}

const NUMBER = /^([+-]?)(?=\.?\d)(\d*)(?:\.(\d*))?(?:[eE]([+-]?\d+))?$/;
const LARGEST_EXPONENT = Math.ceil(LIMITS.floatExponent * Math.log10(2)) + 1;

/** The digits have no zero at either end, so zero has none at all. */
export function parseDecimal(text: string): Decimal | undefined {
  const [, sign, whole, fraction = "", exponent = "0"] = NUMBER.exec(text) ?? [];
  if (whole === undefined) return undefined;
  const padded = (whole + fraction).replace(/^0+/, "");
  const digits = withoutTrailingZeros(padded);
  return {
    negative: sign === "-",
    digits,
    exponent: Number(exponent) - fraction.length + padded.length - digits.length,
  };
}

function withoutTrailingZeros(digits: string): string {
  let end = digits.length;
  while (digits[end - 1] === "0") end--;
  return digits.slice(0, end);
}

function toFloat({ negative, digits, exponent }: Decimal): Float {
  if (digits === "" || exponent + digits.length < -LARGEST_EXPONENT) return Float.round(negative, 0n);
  if (exponent + digits.length > LARGEST_EXPONENT) throw floatTooLarge();
  // No midpoint between two floats has this many digits, so those beyond only count as "a little more".
  const excess = digits.length - LIMITS.floatExponent;
  if (excess > 1) return toFloat({ negative, digits: `${digits.slice(0, -excess)}1`, exponent: exponent + excess - 1 });
  const scale = 10n ** BigInt(Math.abs(exponent));
  return exponent < 0 ? Float.ratio(negative, BigInt(digits), scale) : Float.round(negative, BigInt(digits) * scale);
}

/** Undefined unless the whole text is a decimal number. */
export function parseFloatText(text: string): Float | undefined {
  const decimal = parseDecimal(text);
  return decimal && toFloat(decimal);
}

/** `count` significant digits, and the power of ten of the first. */
function significant(float: Float, count: number): [digits: string, power: number] {
  if (float.isZero) return ["0".repeat(count), 0];
  // The guess may be one too low, which shows as a digit too many.
  for (let power = Math.floor((float.exponent + 63) * Math.log10(2) - 1e-9); ; power++) {
    const tens = count - 1 - power;
    const numerator = (float.significand * 10n ** BigInt(Math.max(tens, 0))) << BigInt(Math.max(float.exponent, 0));
    const denominator = (10n ** BigInt(Math.max(-tens, 0))) << BigInt(Math.max(-float.exponent, 0));
    const quotient = numerator / denominator;
    const twiceRest = 2n * (numerator - quotient * denominator);
    const roundsUp = twiceRest > denominator || (twiceRest === denominator && quotient % 2n === 1n);
    const digits = String(roundsUp ? quotient + 1n : quotient);
    if (digits.length === count) return [digits, power];
  }
}

function shortest(float: Float): [digits: string, power: number] {
  for (let count = 1; ; count++) {
    const [digits, power] = significant(float, count);
    // Rounding up may pass the largest float. 21 digits always tell a 64-bit significand from its neighbours.
    if (count === 21) return [digits, power];
    if (float.exponent + 66 > LIMITS.floatExponent) continue;
    if (toFloat({ negative: float.negative, digits, exponent: power - count + 1 }).compare(float) === 0) {
      return [digits, power];
    }
  }
}

function scientific(digits: string, power: number): string {
  const fraction = digits.length > 1 ? `.${digits.slice(1)}` : "";
  return `${digits.charAt(0)}${fraction}e${power < 0 ? "-" : "+"}${String(Math.abs(power)).padStart(2, "0")}`;
}

/** As C's `%.*e`. */
export const formatExponential = (float: Float, decimals: number): string =>
  (float.negative ? "-" : "") + scientific(...significant(float, decimals + 1));

/** As C's `%.*g`. A negative precision gives the fewest digits that read back as the same float. */
export function formatGeneral(float: Float, precision: number, exponentFrom = precision < 0 ? 6 : precision): string {
  // Past this many, every digit of the float is zero.
  const count = Math.min(Math.max(precision, 1), 64 + Math.abs(float.exponent));
  const [padded, power] = precision < 0 ? shortest(float) : significant(float, count);
  const digits = withoutTrailingZeros(padded) || "0";
  const sign = float.negative ? "-" : "";
  if (power < -4 || power >= Math.max(exponentFrom, 1)) return sign + scientific(digits, power);
  if (power < 0) return `${sign}0.${"0".repeat(-power - 1)}${digits}`;
  const fraction = digits.slice(power + 1);
  return `${sign}${digits.slice(0, power + 1).padEnd(power + 1, "0")}${fraction && "."}${fraction}`;
}
