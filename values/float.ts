import { ValueError } from "./error.ts";
import { checkInt, LIMITS } from "./limits.ts";

const PRECISION = 64;

function bitLength(magnitude: bigint): number {
  const hex = magnitude.toString(16);
  return (hex.length - 1) * 4 + 32 - Math.clz32(Number.parseInt(hex.charAt(0), 16));
}

export const floatTooLarge = (): ValueError => new ValueError("the number is too large for a float");

/** A binary float with a 64-bit significand, rounded to nearest even. Zero is signed; there is no infinity or NaN. */
export class Float {
  /** The value is ±significand × 2^exponent. The significand has exactly 64 bits, or both are 0. */
  private constructor(
    readonly negative: boolean,
    readonly significand: bigint,
    readonly exponent: number,
  ) {}

  /** The float nearest to ±magnitude × 2^exponent. */
  static round(negative: boolean, magnitude: bigint, exponent = 0): Float {
    if (magnitude === 0n) return new Float(negative, 0n, 0);
    const excess = bitLength(magnitude) - PRECISION;
    let significand = magnitude >> BigInt(excess);
    if (excess > 0) {
      const dropped = BigInt.asUintN(excess, magnitude);
      const half = 1n << BigInt(excess - 1);
      if (dropped > half || (dropped === half && (significand & 1n) === 1n)) significand++;
      if (significand >> BigInt(PRECISION) > 0n) return Float.round(negative, significand, exponent + excess);
    }
    const scale = exponent + excess + PRECISION;
    if (scale > LIMITS.floatExponent) throw floatTooLarge();
    return scale < -LIMITS.floatExponent
      ? new Float(negative, 0n, 0)
      : new Float(negative, significand, exponent + excess);
  }

  /** The float nearest to ±(numerator / denominator) × 2^exponent. */
  static ratio(negative: boolean, numerator: bigint, denominator: bigint, exponent = 0): Float {
    const shift = Math.max(0, PRECISION + 2 + bitLength(denominator) - bitLength(numerator));
    const scaled = numerator << BigInt(shift);
    // One more bit records whether anything remained, which is all that rounding needs of it.
    const sticky = scaled % denominator === 0n ? 0n : 1n;
    return Float.round(negative, ((scaled / denominator) << 1n) | sticky, exponent - shift - 1);
  }

  static fromInt(int: bigint): Float {
    return Float.round(int < 0n, int < 0n ? -int : int);
  }

  get isZero(): boolean {
    return this.significand === 0n;
  }

  negate(): Float {
    return new Float(!this.negative, this.significand, this.exponent);
  }

  add(other: Float): Float {
    if (this.isZero) return other.isZero && !this.negative ? this : other;
    if (other.isZero) return this;
    const [high, low] = this.exponent >= other.exponent ? [this, other] : [other, this];
    const gap = high.exponent - low.exponent;
    if (gap > 2 * PRECISION) return high;
    const sum = (high.#signed() << BigInt(gap)) + low.#signed();
    return Float.round(sum < 0n, sum < 0n ? -sum : sum, low.exponent);
  }

  subtract(other: Float): Float {
    return this.add(other.negate());
  }

  multiply(other: Float): Float {
    return Float.round(
      this.negative !== other.negative,
      this.significand * other.significand,
      this.exponent + other.exponent,
    );
  }

  divide(other: Float): Float {
    if (other.isZero) throw new ValueError("division by zero");
    return Float.ratio(
      this.negative !== other.negative,
      this.significand,
      other.significand,
      this.exponent - other.exponent,
    );
  }

  /** By numeric value, so the two zeros are equal. */
  compare(other: Float): number {
    const sign = this.#sign();
    const otherSign = other.#sign();
    if (sign !== otherSign || sign === 0) return sign - otherSign;
    return sign * (this.exponent - other.exponent || Number(this.significand - other.significand));
  }

  /** Rounds toward zero. */
  toInt(): bigint {
    const magnitude = this.significand << BigInt(this.exponent);
    return checkInt(this.negative ? -magnitude : magnitude);
  }

  /** A nearby double, or an infinity. */
  toNumber(): number {
    return Number(this.#signed()) * 2 ** this.exponent;
  }

  #signed(): bigint {
    return this.negative ? -this.significand : this.significand;
  }

  #sign(): number {
    return this.isZero ? 0 : this.negative ? -1 : 1;
  }
}
