/** Small pieces of messages. */

/** `12,000` */
export const withCommas = (count: number | bigint): string => String(count).replace(/\B(?=(\d{3})+$)/g, ",");

/** `1 task` or `12,000 tasks`. */
export const plural = (count: number, noun: string): string => `${withCommas(count)} ${noun}${count === 1 ? "" : "s"}`;

/** The start of a long text. */
export const abridged = (text: string, maxLength = 80): string =>
  text.length <= maxLength ? text : `${text.slice(0, maxLength - 1).replace(/[\ud800-\udbff]$/, "")}…`;

/** `a, b, c and 12 more` */
export function someOf(items: readonly string[], maxItems = 5): string {
  const rest = items.length - maxItems;
  return rest > 1 ? `${items.slice(0, maxItems).join(", ")} and ${withCommas(rest)} more` : items.join(", ");
}

const SIZE_UNITS = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];

export function formatSize(bytes: number): string {
  let power = 0;
  while (power < SIZE_UNITS.length - 1 && Math.round(bytes / 1024 ** power) >= 1024) power++;
  const scaled = bytes / 1024 ** power;
  return `${scaled.toFixed(power > 0 && scaled < 9.95 ? 1 : 0)} ${SIZE_UNITS[power]}`;
}
