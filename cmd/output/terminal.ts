export interface Stream {
  readonly isTTY?: boolean;
}

/** Whether colour and redrawing may be used on this stream. */
export const canRedraw = (stream: Stream): boolean =>
  stream.isTTY === true && !process.env.NO_COLOR && process.env.TERM !== "dumb";

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 } as const;

export type Palette = Readonly<Record<keyof typeof STYLES, (text: string) => string>>;

/** Styles that leave text alone where the stream takes no colour. */
export function paletteFor(stream: Stream): Palette {
  const styled = canRedraw(stream);
  const style = (name: keyof Palette) => (text: string) => (styled ? `\x1b[${STYLES[name]}m${text}\x1b[0m` : text);
  return {
    bold: style("bold"),
    dim: style("dim"),
    red: style("red"),
    green: style("green"),
    yellow: style("yellow"),
    cyan: style("cyan"),
  };
}

/** Writes a line of the result to stdout. */
export function print(line: string): void {
  process.stdout.write(`${line}\n`);
}

/** JSON that is already text, such as a value whose numbers must keep all their digits. */
export class RawJson {
  constructor(readonly text: string) {}
}

function stringify(data: unknown): string {
  if (data instanceof RawJson) return data.text;
  if (Array.isArray(data)) return `[${data.map(stringify).join(",")}]`;
  if (typeof data !== "object" || data === null) return JSON.stringify(data) ?? "null";
  const members = Object.entries(data).filter(([, value]) => value !== undefined);
  return `{${members.map(([name, value]) => `${JSON.stringify(name)}:${stringify(value)}`).join(",")}}`;
}

/** Writes the result of `--json`. */
export function printJson(data: unknown): void {
  print(stringify(data));
}

/** Rows as lines, with their columns aligned. */
export function aligned(rows: readonly (readonly string[])[], indent = ""): string[] {
  const widths: number[] = [];
  for (const row of rows)
    for (const [at, cell] of row.slice(0, -1).entries()) widths[at] = Math.max(widths[at] ?? 0, cell.length);
  return rows.map((row) => (indent + row.map((cell, at) => cell.padEnd(widths[at] ?? 0)).join("  ")).trimEnd());
}

/** Writes a line that is not the result to stderr. */
export function printError(line: string): void {
  process.stderr.write(`${line}\n`);
}

export function warn(message: string): void {
  printError(`${paletteFor(process.stderr).yellow("warning:")} ${message}`);
}
