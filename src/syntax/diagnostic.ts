import { showPosition } from "../../exec/task.ts";
import { displayWidth, sanitize } from "../../util/terminal-text.ts";
import type { Span } from "./source.ts";

export interface Note {
  readonly message: string;
  readonly span: Span;
}

/** An error or warning at a position in a program. Every phase reports problems in this form. */
export interface Diagnostic extends Note {
  readonly severity: "error" | "warning";
  readonly notes?: readonly Note[];
}

/** A line longer than this is shown only around the place. */
const WIDEST_LINE = 160;

export const placeOf = ({ source, start }: Span): string => showPosition(source.position(start));

/** `file:line:column: message`, then the line with the place underlined, then the notes. */
export function showDiagnostic({ severity, message, span, notes = [] }: Diagnostic): string {
  return [
    `${placeOf(span)}: ${severity === "warning" ? "warning: " : ""}${message}`,
    excerpt(span),
    ...notes.map((note) => `  ${placeOf(note.span)}: ${note.message}`),
  ].join("\n");
}

function excerpt({ source, start, end }: Span): string {
  const number = source.lineAt(start);
  const line = source.lineRange(number);
  const from = start - line.start > WIDEST_LINE * 0.75 ? start - WIDEST_LINE / 4 : line.start;
  const to = Math.min(line.end, from + WIDEST_LINE);
  const shown = (a: number, b: number): string => sanitize(source.text.slice(a, b));
  const before = (from > line.start ? "…" : "") + shown(from, start);
  const marked = blanks(shown(start, Math.min(end, to))).replace(/./g, "^") || "^";
  const gutter = " ".repeat(String(number).length);
  return `  ${number} | ${before}${shown(start, to)}${to < line.end ? "…" : ""}\n  ${gutter} | ${blanks(before)}${marked}`;
}

/** Spaces as wide as the text is on a terminal. Tabs stay, so that they reach the same stops. */
const blanks = (text: string): string => text.replace(/[^\t]+/g, (part) => " ".repeat(displayWidth(part)));

/** The program was refused before evaluation. The message shows every diagnostic. */
export class ProgramError extends Error {
  constructor(readonly diagnostics: readonly Diagnostic[]) {
    super(diagnostics.map(showDiagnostic).join("\n"));
  }
}

/** The program cannot be started as asked: its file cannot be read, or its params are wrong. */
export class Refusal extends Error {}
