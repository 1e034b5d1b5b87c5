/** A value for people to read: in one line, or as a table of names and sizes. */
import { showType } from "../../types/show.ts";
import { holds } from "../../types/traits.ts";
import { shortId } from "../../util/short-id.ts";
import { sanitize } from "../../util/terminal-text.ts";
import { abridged, formatSize, plural, withCommas } from "../../util/words.ts";
import { Dir } from "../../values/dir.ts";
import { FileValue } from "../../values/file.ts";
import { contentsOf, filesOf, partsOfValue, type Typed } from "../../values/parts.ts";
import { printValue } from "../../values/print.ts";
import { ROWS_SHOWN } from "./tables.ts";
import { aligned } from "./terminal.ts";

const hasContent = ({ type }: Typed): boolean => holds(type, "file", "dir");

/** What a value is, and the size of all its files. The size is empty if it holds no file or dir. */
export function summarize(typed: Typed, maxLength = 100): { readonly what: string; readonly size: string } {
  const { value, type } = typed;
  const contents = contentsOf(typed);
  if (contents.length === 0) return { what: abridged(printValue(value, type), maxLength), size: "" };
  const size = formatSize(contents.flatMap(filesOf).reduce((sum, file) => sum + file.size, 0));
  if (value instanceof FileValue) return { what: `file ${shortId(value.hash)}`, size };
  if (value instanceof Dir) return { what: `dir of ${plural(value.length, "file")}`, size };
  const parts = partsOfValue(typed);
  if (type.kind === "sum" && parts[0]) return { what: `#${parts[0].name}(${summarize(parts[0]).what})`, size };
  return { what: `${abridged(showType(type), 60)}, ${plural(parts.length, "part")}`, size };
}

/** A value in one line. */
export function showBriefly(typed: Typed): string {
  const { what, size } = summarize(typed);
  return size === "" ? what : `${what}, ${size}`;
}

export interface PartAtPath extends Typed {
  /** As `inspect`, `cat` and `export` take it. */
  readonly path: string;
}

const partsBelow = (whole: PartAtPath): PartAtPath[] =>
  partsOfValue(whole).map(({ selector, value, type }) => ({ path: whole.path + selector, value, type }));

/**
 * A value's parts, however many. Those that hold files are replaced with their own parts, level by level, while the
 * rows fit in `maxRows`. So one large dir does not crowd out the files beside it.
 */
export function tableRows(typed: Typed, maxRows: number): PartAtPath[] {
  let rows = partsBelow({ ...typed, path: "" });
  for (let hasOpened = true; hasOpened; ) {
    hasOpened = false;
    let count = rows.length;
    rows = rows.flatMap((row) => {
      const parts = count <= maxRows && hasContent(row) ? partsBelow(row) : [];
      if (parts.length === 0 || count + parts.length - 1 > maxRows) return [row];
      count += parts.length - 1;
      hasOpened = true;
      return parts;
    });
  }
  return rows;
}

/** A printed file is some 90 characters of hash, so a few of them are harder to read than a screen of numbers. */
const LONGEST_PRINTED = { withFiles: 400, plain: 4000 };

/** A result as it goes to stdout. `shorten` is used for a large one, and only on a terminal. */
export function showResult(typed: Typed, shorten: (typed: Typed) => string): string {
  const printed = printValue(typed.value, typed.type);
  const isLong = printed.length > LONGEST_PRINTED[hasContent(typed) ? "withFiles" : "plain"];
  return process.stdout.isTTY && isLong && partsOfValue(typed).length > 0 ? sanitize(shorten(typed)) : printed;
}

export function showAsTable(typed: Typed): string {
  const rows = tableRows(typed, ROWS_SHOWN);
  const cells = rows.slice(0, ROWS_SHOWN).map((row) => {
    const { what, size } = summarize(row);
    return hasContent(typed) ? [row.path, size, what] : [row.path, what];
  });
  const more = rows.length - cells.length;
  return [
    hasContent(typed) ? showBriefly(typed) : `${abridged(showType(typed.type), 60)}, ${plural(rows.length, "part")}`,
    ...aligned(cells, "  "),
    ...(more > 0 ? [`  and ${withCommas(more)} more`] : []),
    "--json or a pipe gives the whole value",
  ].join("\n");
}
