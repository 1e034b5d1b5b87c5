/** The words that strings and lists become. */
import type { Hole } from "../task.ts";
import type { Part, Spot, Word } from "./bash/syntax.ts";
import { isString, type StringHole } from "./template.ts";

/** Text with no character that quotes, expands or separates, such as `chr1` or `a/b.txt`. */
export const isPlain = (text: string): boolean => /^[\w./:@%+,=-]+$/.test(text);

/** The hole as one piece of text. A list's words are joined by spaces. */
export const textOf = (hole: StringHole): string => (hole.kind === "text" ? hole.text : hole.words.join(" "));

export function wordsOf(hole: StringHole, splits: Spot["splits"]): readonly string[] {
  if (splits === "all") return hole.kind === "text" ? hole.text.split(/[ \t\n]+/).filter(Boolean) : hole.words;
  return splits === "lists" && hole.kind === "words" && hole.words.length > 0 ? hole.words : [textOf(hole)];
}

/** The part of an argument that came from a string. */
export interface Insertion {
  readonly hole: number;
  readonly text: string;
  /** The argument's text before it. */
  readonly before: string;
}

/** A word as its command receives it, leaving out paths and what is known only when the script runs. */
export interface Argument {
  text: string;
  readonly insertions: Insertion[];
}

export const argumentsOf = (words: readonly Word[], holes: readonly Hole<unknown>[]): Argument[] =>
  words.flatMap(({ parts }) => fillIn(parts, holes));

/** The arguments that one word becomes. */
export function fillIn(parts: readonly Part[], holes: readonly Hole<unknown>[]): Argument[] {
  let current: Argument = { text: "", insertions: [] };
  const all = [current];
  for (const part of parts) {
    if (typeof part === "string") current.text += part;
    if (typeof part === "string" || part.kind !== "spot") continue;
    const hole = holes[part.hole];
    if (!isString(hole)) continue;
    const words = wordsOf(hole, part.splits);
    if (words.length === 0) return [];
    for (const [at, text] of words.entries()) {
      if (at > 0) {
        current = { text: "", insertions: [] };
        all.push(current);
      }
      current.insertions.push({ hole: part.hole, text, before: current.text });
      current.text += text;
    }
  }
  return all;
}

/** Drops `builtin` and `command` from the start of a command. */
export function withoutPrefixes(args: readonly Argument[]): readonly Argument[] {
  const start = args.findIndex(({ text }) => !/^(builtin|command|-p|--)$/.test(text));
  return start < 0 ? [] : args.slice(start);
}
