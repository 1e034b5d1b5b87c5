/** CSV and TSV as spreadsheets and people write them. What could be read two ways is refused, with the cause. */

import { CsvError, parse } from "csv-parse/sync";
import { present } from "../../util/present.ts";
import { plural, someOf, withCommas } from "../../util/words.ts";
import { type Row, Table } from "../../values/datum.ts";
import { ValueError } from "../../values/error.ts";
import { LIMITS } from "../../values/limits.ts";
import { dropComments, type SheetRow, startsAsProse, startsWithHash, type Uncommented } from "./comments.ts";

const SEPARATORS = ["\t", ",", ";", "|"];
const SAMPLE_ROWS = 100;
const SEPARATOR_LINE = /^"?sep=(.)"?[,;\t ]*(?:\n|$)/i;

export function parseSheet(text: string): Table {
  if (text.includes("\0")) throw new ValueError("it holds NUL bytes, so it is not text");
  const [line, declared] = SEPARATOR_LINE.exec(text) ?? [];
  // The line is emptied and not removed, so that rows keep their numbers.
  const body = (line ? `\n${text.slice(line.length)}` : text).replace(/\cZ$/, "");
  const separator = declared ?? detectSeparator(body);
  const { titles, header, rows, warnings } = layOut(readRows(body, separator));
  if (!header) throw new ValueError("it is empty, and a sheet needs a header row");
  const columns = header.cells.slice(0, usedWidth(header)).map((name) => name.trim());
  const title = titles.at(-1);
  const hashNote = startsWithHash(header)
    ? `line ${header.line} starts with #, and was taken for the header`
    : undefined;
  const note = title ? `line ${title.line} was taken for a title, and line ${header.line} for the header` : hashNote;
  requireShape(rows, header, columns.length, separator, note);
  return new Table(columns, rows, separator !== ",", note, [...warnings, ...totalsWarning(rows)]);
}

/** Such a row is kept, since a sample may have that name. */
function totalsWarning(rows: readonly Row[]): string[] {
  const last = rows.at(-1);
  if (!last || !/^(grand )?totals?:?$/i.test(last.cells[0] ?? "")) return [];
  return [`row ${last.line} looks like a row of totals, and is read as data. To leave it out, start it with #`];
}

/** Parses the rows, and leaves out the empty ones. Spaces around a cell are dropped unless they are inside its quotes. */
function readRows(text: string, separator: string, maxLines?: number): SheetRow[] {
  const rows: SheetRow[] = [];
  const bytes = Buffer.from(text);
  let rowStart = 0;
  let cellCount = 0;
  const keep = (cells: string[], { lines, bytes: rowEnd }: { lines: number; bytes: number }): null => {
    cellCount += cells.length;
    if (cellCount > LIMITS.dataParts)
      throw new ValueError(`a sheet can have ${withCommas(LIMITS.dataParts)} cells at most`);
    const hasQuotedHash = cells[0]?.startsWith("#") === true && /^\s*"/.test(bytes.toString("utf8", rowStart, rowEnd));
    rowStart = rowEnd;
    if (cells.some((cell) => cell.trim() !== "")) rows.push({ line: lines, cells, hasQuotedHash });
    return null;
  };
  try {
    const options = {
      delimiter: separator,
      record_delimiter: "\n",
      relax_column_count: true,
      relax_quotes: true,
      trim: true,
    };
    parse(bytes, { ...options, skip_empty_lines: true, to_line: maxLines, on_record: keep });
    return rows;
  } catch (error) {
    if (!(error instanceof CsvError)) throw error;
    if (maxLines !== undefined) return rows;
    const line = (rows.at(-1)?.line ?? 0) + 1;
    const problem =
      error.code === "CSV_QUOTE_NOT_CLOSED"
        ? "a quote is never closed"
        : 'text follows a closing quote; inside quotes, write " as ""';
    throw new ValueError(`in the row that starts at or after line ${line}, ${problem}`);
  }
}

const usedWidth = ({ cells }: Row): number => cells.findLastIndex((cell) => cell !== "") + 1;
const filled = ({ cells }: Row): number => cells.filter((cell) => cell !== "").length;
const indent = ({ cells }: Row): number => cells.findIndex((cell) => cell !== "");

interface SheetParts extends Uncommented {
  readonly titles: readonly Row[];
  readonly header: Row | undefined;
}

/** Leaves out the lines that start with `#` and cannot be the header. One that is as wide as the table can be. */
function headerCandidates(all: readonly SheetRow[]): readonly SheetRow[] {
  const plain = all.filter((row) => !startsWithHash(row));
  const width = plain.find((row) => row.cells.length > 1)?.cells.length;
  if (width) return all.filter((row) => !startsWithHash(row) || (row.cells.length === width && filled(row) > 1));
  // The sheet has one column, or else every row starts with `#`.
  return plain.length > 0 ? all.filter((row) => !startsAsProse(row)).slice(0, 1) : all;
}

/** Tells the header from titles above it, and drops comments. */
function layOut(all: readonly SheetRow[]): SheetParts {
  const rows = headerCandidates(all);
  const sample = rows.slice(0, SAMPLE_ROWS);
  const isTitle = (row: Row, at: number): boolean => {
    const below = sample.slice(at + 1);
    const next = below.find((each) => filled(each) > 1);
    if (!next) return false;
    const standsApart =
      present(below[0]).line > row.line + 1 && filled(row) < filled(next) && indent(row) <= indent(next);
    return standsApart || (filled(row) === 1 && below.every((each) => indent(row) <= indent(each)));
  };
  const start = Math.max(
    0,
    sample.findIndex((row, at) => !isTitle(row, at)),
  );
  const header = rows[start];
  if (!header) return { titles: [], header, rows: [], warnings: [] };
  return { titles: rows.slice(0, start), header, ...dropComments(header, all.slice(all.indexOf(header) + 1)) };
}

function detectSeparator(text: string): string {
  const readings = SEPARATORS.filter((separator) => text.includes(separator)).flatMap((separator) => {
    const { titles, header, rows } = layOut(readRows(text, separator, SAMPLE_ROWS));
    if (!header || header.cells.length < 2 || (separator === "|" && titles.length > 0)) return [];
    const fitting = rows.filter(
      (row) => row.cells.length >= usedWidth(header) && usedWidth(row) <= header.cells.length,
    ).length;
    const isEven = fitting === rows.length;
    // Under a title, only an even table is evidence: a lone column's cells may hold any of these characters.
    if (titles.length > 0 && (fitting < rows.length / 2 || (rows.length === 0 && separator !== ","))) return [];
    return [{ separator, score: [Number(isEven), -titles.length, Number(separator === "\t"), header.cells.length] }];
  });
  const order = (a: (typeof readings)[number], b: (typeof readings)[number]): number =>
    b.score.map((score, at) => score - present(a.score[at])).find((difference) => difference !== 0) ?? 0;
  const [best, second] = readings.sort(order);
  if (best && second && order(best, second) === 0) {
    throw new ValueError(
      `its separator could be ${best.separator} or ${second.separator} so say which in a first line such as sep=${second.separator}`,
    );
  }
  return best?.separator ?? ",";
}

function requireShape(rows: readonly Row[], header: Row, width: number, separator: string, note = ""): void {
  const name = separator === "\t" ? "tab" : separator;
  const problems = rows.flatMap((row) => {
    if (usedWidth(row) > width)
      return `row ${row.line} has ${plural(usedWidth(row), "cell")}, so a ${name} in it may need quotes`;
    if (row.cells.length < width) return `row ${row.line} has ${plural(row.cells.length, "cell")}`;
    const isHeader =
      width > 1 && row.cells.every((cell, at) => cell.replace(/^\ufeff/, "") === (header.cells[at] ?? ""));
    return isHeader ? `row ${row.line} repeats it` : [];
  });
  if (problems.length === 0) return;
  throw new ValueError(
    `the header on line ${header.line} has ${plural(width, "column")}, but ${someOf(problems, 10)}${note && ` (${note})`}`,
  );
}
