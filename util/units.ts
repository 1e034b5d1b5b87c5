/** Parsers of the sizes, durations and counts that options take. */
import { InvalidValue } from "./invalid-value.ts";
import { present } from "./present.ts";

const SIZE = /^(\d+\.?\d*|\.\d+)\s*(?:([kmgtp])(i?b?)|b)?$/i;

/** Bytes. `4G` and `4GiB` count in 1024s and `4GB` in 1000s, as in coreutils. */
export function parseSize(text: string): number {
  const [, number, prefix, suffix] = SIZE.exec(text.trim()) ?? [];
  if (number === undefined) throw new InvalidValue("a size, such as 512MiB or 4G");
  const power = prefix === undefined ? 0 : "kmgtp".indexOf(prefix.toLowerCase()) + 1;
  const base = suffix?.toLowerCase() === "b" ? 1000 : 1024;
  return Math.round(Number(number) * base ** power);
}

const SECONDS_IN: Readonly<Record<string, number>> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };

/** Milliseconds, from `90s`, `30d` or `1h30m`. A bare number other than 0 could mean anything, so it is refused. */
export function parseDuration(text: string): number {
  const compact = text.replaceAll(" ", "").toLowerCase();
  if (!/^(0|(\d+(\.\d+)?[smhdw])+)$/.test(compact)) throw new InvalidValue("a duration, such as 90s, 12h or 30d");
  let seconds = 0;
  for (const [, number, unit] of compact.matchAll(/([\d.]+)(\D)/g)) {
    seconds += Number(number) * present(SECONDS_IN[present(unit)]);
  }
  return Math.round(seconds * 1000);
}

export function checkCount(value: unknown, minimum: number): number {
  if (typeof value === "number" && Number.isSafeInteger(value) && value >= minimum) return value;
  throw new InvalidValue(`a whole number, ${minimum} or more`);
}

/** Makes a parser of whole numbers from `minimum` up. */
export const parseCount =
  (minimum: number) =>
  (text: string): number =>
    checkCount(/^\s*\d+(\.0*)?\s*$/.test(text) ? Number(text) : undefined, minimum);
