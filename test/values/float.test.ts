import { execFileSync } from "node:child_process";
import fc from "fast-check";
import { expect, test } from "vitest";
import { formatExponential } from "../../values/decimal.ts";
import { Float, formatFloat, parseFloat as parse } from "../../values/index.ts";
import { describeNeeding } from "../support/needs.ts";
import { runs } from "../support/seeded.ts";

type Ratio = [numerator: bigint, denominator: bigint];

const exact = (negative: boolean, significand: bigint, exponent: number): Ratio => [
  ((negative ? -1n : 1n) * significand) << BigInt(Math.max(exponent, 0)),
  1n << BigInt(Math.max(-exponent, 0)),
];
const ratioOf = (float: Float) => exact(float.negative, float.significand, float.exponent);
const distance = ([a, b]: Ratio, [c, d]: Ratio): Ratio => [a * d > c * b ? a * d - c * b : c * b - a * d, b * d];

/** No neighbour is nearer, and at a tie the significand is even. */
function expectNearest(float: Float, truth: Ratio) {
  if (truth[0] === 0n) return expect(float.isZero).toBe(true);
  const { negative, significand, exponent } = float;
  expect(significand >> 63n).toBe(1n);
  const below =
    significand === 1n << 63n
      ? exact(negative, 2n * significand - 1n, exponent - 1)
      : exact(negative, significand - 1n, exponent);
  const [own, ownScale] = distance(ratioOf(float), truth);
  for (const [other, scale] of [below, exact(negative, significand + 1n, exponent)].map((each) =>
    distance(each, truth),
  )) {
    expect(own * scale < other * ownScale || (own * scale === other * ownScale && significand % 2n === 0n)).toBe(true);
  }
}

const significand = fc.oneof(
  fc.bigInt(1n, 2n ** 64n - 1n),
  fc.bigInt(0n, 3n).map((n) => 2n ** 64n - 1n - n),
  fc.bigInt(1n, 9n),
);
const float = fc
  .tuple(fc.boolean(), significand, fc.integer({ min: -140, max: 70 }))
  .map((parts) => Float.round(...parts));

/** Independent floats are seldom equal or near, which is where subtraction cancels and comparison has to look closely. */
const twoFloats = fc.oneof(
  fc.tuple(float, float),
  fc
    .tuple(float, fc.boolean(), fc.bigInt(-2n, 2n))
    .map(([x, negative, step]) => [x, Float.round(negative, x.significand + step, x.exponent)]),
);

test("arithmetic rounds to nearest even", () => {
  fc.assert(
    fc.property(twoFloats, ([x, y]) => {
      const [[a, b], [c, d]] = [ratioOf(x), ratioOf(y)];
      expectNearest(x.add(y), [a * d + c * b, b * d]);
      expectNearest(x.subtract(y), [a * d - c * b, b * d]);
      expectNearest(x.multiply(y), [a * c, b * d]);
      expectNearest(x.divide(y), c < 0n ? [-a * d, -b * c] : [a * d, b * c]);
      expect(Math.sign(x.compare(y)) + 0).toBe(a * d > c * b ? 1 : a * d < c * b ? -1 : 0);
    }),
    runs(3000),
  );
});

test("decimal text is read to the nearest float, and the shortest form reads back", () => {
  fc.assert(
    fc.property(fc.bigInt(1n, 10n ** 30n), fc.integer({ min: -450, max: 450 }), (digits, exponent) => {
      const read = parse(`${digits}e${exponent}`) as Float;
      expectNearest(read, [digits * 10n ** BigInt(Math.max(exponent, 0)), 10n ** BigInt(Math.max(-exponent, 0))]);
      expect(parse(formatFloat(read, -1))).toEqual(read);
    }),
    runs(500),
  );
});

test("zero keeps its sign", () => {
  const [zero, negative] = [parse("0"), parse("-0")] as [Float, Float];
  const sums = [
    zero.add(negative),
    negative.add(zero),
    negative.add(negative),
    negative.subtract(zero),
    negative.multiply(zero),
  ];
  expect(sums.map((each) => formatFloat(each, 10))).toEqual(["0", "0", "-0", "-0", "-0"]);
});

describeNeeding("against C", process.arch === "x64" ? undefined : "only x86's long double has 64 bits", () => {
  test("%g and %e print as printf's do", () => {
    const samples = fc.sample(fc.tuple(float, fc.integer({ min: 0, max: 30 })), runs(500));
    const args = samples.flatMap(([{ negative, significand, exponent }, digits]) => {
      const hex = `${negative ? "-" : ""}0x${significand.toString(16)}p${exponent}`;
      return [String(digits), hex, hex];
    });
    const printed = execFileSync("printf", ["%.*g %.10e\n", ...args], {
      encoding: "utf8",
      env: { ...process.env, LC_ALL: "C" },
    });
    expect(
      samples.map(([value, digits]) => `${formatFloat(value, digits)} ${formatExponential(value, 10)}\n`).join(""),
    ).toBe(printed);
  });
});
