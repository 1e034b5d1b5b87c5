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

/** `40ms`, `2.5s`, `3m05s`, `2h10m` or `4d03h`. */
export function formatDuration(milliseconds: number): string {
  if (milliseconds < 999.5) return `${Math.round(milliseconds)}ms`;
  if (milliseconds < 59_950) return `${(milliseconds / 1000).toFixed(1)}s`;
  const seconds = Math.round(milliseconds / 1000);
  const [minutes, hours] = [Math.floor(seconds / 60), Math.floor(seconds / 3600)];
  const padded = (count: number): string => String(count).padStart(2, "0");
  if (hours === 0) return `${minutes}m${padded(seconds % 60)}s`;
  return hours < 24 ? `${hours}h${padded(minutes % 60)}m` : `${Math.floor(hours / 24)}d${padded(hours % 24)}h`;
}

/** A parser of whole numbers from `least` up. */
export const parseCount =
  (least: number) =>
  (text: string): number => {
    const count = /^\s*\d+(\.0*)?\s*$/.test(text) ? Number(text) : Number.NaN;
    if (!Number.isSafeInteger(count) || count < least) throw new UsageError(`a whole number, ${least} or more`);
    return count;
  };
