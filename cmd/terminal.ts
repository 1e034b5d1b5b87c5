import { stringify } from "lossless-json";

export interface Stream {
  readonly isTTY?: boolean;
}

/** Whether colour and redrawing may be used on this stream. */
export const isStyled = (stream: Stream): boolean =>
  stream.isTTY === true && !process.env.NO_COLOR && process.env.TERM !== "dumb";

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 } as const;

export type Palette = Readonly<Record<keyof typeof STYLES, (text: string) => string>>;

/** Styles that leave text alone where the stream takes no colour. */
export function paletteFor(stream: Stream): Palette {
  const styled = isStyled(stream);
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

/** Writes the result of `--json`. A bigint or a `LosslessNumber` keeps all its digits. */
export function printJson(data: unknown): void {
  print(stringify(data) ?? "null");
}

/** Writes a line that is not the result to stderr. */
export function tell(line: string): void {
  process.stderr.write(`${line}\n`);
}

export function warn(message: string): void {
  tell(`${paletteFor(process.stderr).yellow("warning:")} ${message}`);
}

/** The word as a shell must be given it, for commands that we suggest. */
export const shellWord = (word: string): string =>
  /^[\w./:=@%+,-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`;
