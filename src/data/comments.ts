/** Tells the rows of a sheet that are commented out from those whose first cell is data that starts with `#`. */

import { someOf } from "../../util/words.ts";
import type { Row } from "../../values/datum.ts";

export interface SheetRow extends Row {
  /** Whether its first cell starts with `#` inside quotes. */
  readonly hasQuotedHash: boolean;
}

/** What Excel, LibreOffice and Google Sheets write for a formula that failed. */
const FORMULA_ERROR = /^#(N\/A|NAME\?|(NULL|DIV\/0|VALUE|REF|NUM|SPILL|CALC|ERROR)!)$/;
const COLOUR = /^#([\da-f]{3,4}|[\da-f]{6}|[\da-f]{8})$/i;
const COLOUR_HEADER = /colou?r|^hex|rgb/i;

const firstCell = ({ cells }: Row): string => cells[0] ?? "";
const isAlone = ({ cells }: Row): boolean => cells.slice(1).every((cell) => cell === "");
export const startsWithHash = (row: Row): boolean => firstCell(row).startsWith("#");

/** Such as `# made by hand`, and not `#id`. */
export const startsAsProse = (row: Row): boolean => /^#+(\s|$)/.test(firstCell(row));

export interface Uncommented {
  readonly rows: readonly SheetRow[];
  /** Each completes "FILE: ...". */
  readonly warnings: readonly string[];
}

/** Drops the comments among the rows below the header. */
export function dropComments(header: Row, below: readonly SheetRow[]): Uncommented {
  if (!below.some(startsWithHash)) return { rows: below, warnings: [] };
  const isWide = header.cells.length > 1;
  // `#A01` and `#123456` may be samples that are commented out, so the rest of the column has to show what they are.
  const values = below
    .filter((row) => !startsAsProse(row) && !firstCell(row).startsWith("##"))
    .map(firstCell)
    .filter((cell) => cell !== "" && !FORMULA_ERROR.test(cell));
  const isNamedColours = COLOUR_HEADER.test(firstCell(header));
  const isAllColours = values.every((cell) => COLOUR.test(cell)) && values.some((cell) => cell.length > 5);
  const isColour = (row: Row): boolean => (isNamedColours || isAllColours) && COLOUR.test(firstCell(row));

  const isComment = (row: SheetRow): boolean => {
    if (!startsWithHash(row) || FORMULA_ERROR.test(firstCell(row)) || isColour(row)) return false;
    if (!row.hasQuotedHash) return true;
    // A spreadsheet puts quotes around a line of prose that holds a comma.
    return isWide && isAlone(row) && (startsAsProse(row) || row.cells.length === 1);
  };
  const rows = below.filter((row) => !isComment(row));
  // In a sheet of several columns, a line with no separator cannot have been a row.
  const dropped = below.filter((row) => isComment(row) && (!isWide || row.cells.length > 1));
  const guessed = isNamedColours ? [] : rows.filter((row) => !row.hasQuotedHash && isColour(row));

  const warnings: string[] = [];
  if (dropped.length > 0)
    warnings.push(`left out ${listRows(dropped)}, commented out with #. If a # is data, put its cell in quotes`);
  if (guessed.length > 0)
    warnings.push(
      `kept ${listRows(guessed)}, since the first column looks like colours. To leave a row out, start it with ##`,
    );
  return { rows, warnings };
}

/** A row with line breaks in its cells is named by all its lines, since a stray quote may have joined them. */
function listRows(rows: readonly Row[]): string {
  const names = rows.map(({ line, cells }) => {
    const breaks = cells.join("").split("\n").length - 1;
    return breaks === 0 ? String(line) : `${line - breaks}-${line}`;
  });
  return `${rows.length === 1 ? "row" : "rows"} ${someOf(names, 20)}`;
}
