/** Turns what a tool wrote for a terminal into the text that was left to read there. */
import { present } from "./present.ts";
import { sanitize } from "./terminal-text.ts";

const ESC = "\x1b";
const BELL = "\x07";

/** The escape sequences of ECMA-48, single control characters, and the text between them. */
const TOKEN = new RegExp(
  [
    `${ESC}\\[(?<parameters>[0-?]*)[ -/]*(?<command>[@-~]|$)`,
    // A window's title or a link's target. One that is never closed must not hide the lines after it.
    `${ESC}[\\]PX^_][^${BELL}${ESC}\\n]*${BELL}?`,
    `${ESC}[ -/]*[0-~]?`,
    "(?<text>[\\t\\P{Cc}]+)",
    "\\p{Cc}",
  ].join("|"),
  "gu",
);

const CONTROL = /[^\t\n\P{Cc}]/u;
/** A line with one carriage return in its middle, and no other control character. */
const ONE_RETURN = /(?<=^|\n)([\t\P{Cc}]+)\r([\t\P{Cc}]+)(?=\r?\n|$)/gu;
const MAX_COLUMN = 1000;

/**
 * Colours and titles are dropped, and of a line that was drawn many times only the last state stays.
 * Unlike on a terminal, clearing the screen loses nothing.
 */
export function plainLog(log: string): string {
  if (!CONTROL.test(log)) return log;
  const screen = new Screen();
  for (const { 0: token, groups = {} } of log.replace(ONE_RETURN, keepBothSides).matchAll(TOKEN)) {
    if (groups.text !== undefined) screen.write(token);
    else if (groups.command !== undefined)
      screen.obey(groups.command, Number.parseInt(groups.parameters ?? "", 10) || 0);
    else screen.control(token);
  }
  return sanitize(screen.text());
}

/** Such a return may be part of a name from a Windows file, as in `cat: a.fq\r: No such file`, so it must hide nothing. */
const keepBothSides = (_line: string, before: string, after: string): string =>
  `${before}${/^[:,'"’)]/.test(after) ? "\\r" : "\n"}${after}`;

class Screen {
  readonly #lines: string[][] = [[]];
  #row = 0;
  #column = 0;
  #saved = { row: 0, column: 0 };
  /** Text after a return replaces the whole line, so that a short message does not end in the rest of a long bar. */
  #isRedrawing = false;

  get #line(): string[] {
    return present(this.#lines[this.#row]);
  }

  text(): string {
    return this.#lines.map((line) => line.join("").trimEnd()).join("\n");
  }

  write(text: string): void {
    const line = this.#line;
    if (this.#isRedrawing && this.#column === 0) line.length = 0;
    this.#isRedrawing = false;
    while (line.length < this.#column) line.push(" ");
    for (const character of text) line[this.#column++] = character;
  }

  control(token: string): void {
    if (token === "\n" || token === "\v" || token === "\f") this.#newLine();
    else if (token === "\r") this.#moveTo(this.#row, 0);
    else if (token === "\b") this.#column = Math.max(0, this.#column - 1);
    else if (token === `${ESC}M`) this.obey("A", 1);
    else if (token === `${ESC}7`) this.obey("s", 0);
    else if (token === `${ESC}8`) this.obey("u", 0);
    // Anything else that is no escape, bell or choice of character set is shown as a sign of binary data.
    else if (![ESC, BELL, "\x0e", "\x0f"].includes(token.charAt(0))) this.write(token);
  }

  /** Carries out `ESC [ parameter command`, if it moves the cursor or erases. */
  obey(command: string, parameter: number): void {
    const count = Math.max(1, parameter);
    const [row, column] = [this.#row, this.#column];
    if (command === "A" || command === "F") this.#moveTo(row - count, command === "A" ? column : 0);
    else if (command === "B" || command === "E") this.#moveTo(row + count, command === "B" ? column : 0);
    else if (command === "C") this.#moveTo(row, Math.max(column, Math.min(column + count, MAX_COLUMN)));
    else if (command === "D") this.#moveTo(row, column - count);
    else if (command === "G") this.#moveTo(row, Math.min(count - 1, MAX_COLUMN));
    else if (command === "s") this.#saved = { row, column };
    else if (command === "u") this.#moveTo(this.#saved.row, this.#saved.column);
    else if (command === "K") this.#eraseInLine(parameter);
    else if (command === "J" && parameter === 0) {
      this.#eraseInLine(0);
      this.#lines.length = row + 1;
    } else if (command === "H" || command === "f") {
      // A log does not say where the screen's top was, so what is drawn there goes below all the rest.
      this.#moveTo(this.#lines.length - 1, 0);
      if (this.#line.length > 0) this.#newLine();
    }
  }

  /** 0 erases from the cursor on, 1 up to it, and 2 the whole line. */
  #eraseInLine(part: number): void {
    if (part === 1) this.#line.fill(" ", 0, this.#column + 1);
    else this.#line.splice(part === 0 ? this.#column : 0);
  }

  #newLine(): void {
    if (this.#row === this.#lines.length - 1) this.#lines.push([]);
    this.#moveTo(this.#row + 1, 0);
  }

  #moveTo(row: number, column: number): void {
    this.#row = Math.max(0, Math.min(row, this.#lines.length - 1));
    this.#column = Math.max(0, column);
    this.#isRedrawing = this.#column === 0;
  }
}
