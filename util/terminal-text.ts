/** Text from a program, a task or a file's name, on its way to a terminal. */
import { eastAsianWidth } from "get-east-asian-width";

/** Replaces the characters that a terminal would obey, such as ESC, with `\ufffd`. Tabs and newlines stay. */
export const sanitize = (text: string): string => text.replace(/[^\t\n -~\xa0-\uffff]/g, "\ufffd");

/** The text as one line: each stretch of control characters, tabs and newlines too, becomes a space. */
export const oneLine = (text: string): string => text.replace(/[^ -~\xa0-\uffff]+/g, " ").trim();

/**
 * The columns that plain text takes: 2 for `漢`, and 0 for a combining accent. The package string-width also knows
 * joined emoji, but takes longer to load than a cached run takes in all.
 */
export function displayWidth(text: string): number {
  let width = 0;
  for (const character of text) {
    const codePoint = character.codePointAt(0);
    if (codePoint !== undefined && !/\p{M}/u.test(character)) width += eastAsianWidth(codePoint);
  }
  return width;
}
