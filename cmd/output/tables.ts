import { withCommas } from "../../util/words.ts";
import { aligned } from "./terminal.ts";

/** One thing as `inspect` shows it, to people and to programs. */
export interface View {
  readonly lines: readonly string[];
  readonly json: object;
}

export const ROWS_SHOWN = 40;

/** Names with their values. Those with no value are left out. */
export const facts = (rows: readonly (readonly [name: string, value: string | undefined])[]): string[] =>
  aligned(rows.flatMap(([name, value]) => (value ? [[name, value]] : [])));

export const section = (title: string, lines: readonly string[]): string[] =>
  lines.length === 0 ? [] : ["", `${title}:`, ...lines.map((line) => `  ${line}`.trimEnd())];

/** The first of many items, as a table. */
export function table<T>(items: readonly T[], row: (item: T) => readonly string[]): string[] {
  const more = items.length - ROWS_SHOWN;
  return [
    ...aligned(items.slice(0, ROWS_SHOWN).map(row)),
    ...(more > 0 ? [`and ${withCommas(more)} more; --json has them all`] : []),
  ];
}
