import { UsageError } from "./errors.ts";

const SIZE = /^(\d+\.?\d*|\.\d+)\s*(?:([kmgtp])(i?b?)|b)?$/i;

/** Bytes. `4G` and `4GiB` count in 1024s and `4GB` in 1000s, as in coreutils. */
export function parseSize(text: string): number {
  const [, number, prefix, suffix] = SIZE.exec(text.trim()) ?? [];
  if (number === undefined) throw new UsageError("a size, such as 512MiB or 4G");
  const power = prefix === undefined ? 0 : "kmgtp".indexOf(prefix.toLowerCase()) + 1;
  return Math.round(Number(number) * (suffix?.toLowerCase() === "b" ? 1000 : 1024) ** power);
}

const SECONDS_IN: Readonly<Record<string, number>> = { s: 1, m: 60, h: 3600, d: 86_400, w: 604_800 };

/** Milliseconds, from `90s`, `30d` or `1h30m`. A bare number other than 0 could mean anything, so it is refused. */
export function parseDuration(text: string): number {
  const compact = text.replaceAll(" ", "").toLowerCase();
  if (!/^(0|(\d+(\.\d+)?[smhdw])+)$/.test(compact)) throw new UsageError("a duration, such as 90s, 12h or 30d");
  let seconds = 0;
  for (const [, number, unit = ""] of compact.matchAll(/([\d.]+)(\D)/g)) {
    seconds += Number(number) * (SECONDS_IN[unit] ?? 0);
  }
  return Math.round(seconds * 1000);
}

/** A parser of whole numbers from `least` up. */
export const parseCount =
  (least: number) =>
  (text: string): number => {
    const count = /^\s*\d+(\.0*)?\s*$/.test(text) ? Number(text) : Number.NaN;
    if (!Number.isSafeInteger(count) || count < least) throw new UsageError(`a whole number, ${least} or more`);
    return count;
  };
