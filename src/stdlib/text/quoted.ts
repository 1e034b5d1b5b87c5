import { abridged } from "../../../util/words.ts";
import { quoteString } from "../../../values/print.ts";

/** A string of any length, for a message. */
export const quoted = (text: string): string => abridged(quoteString(text.slice(0, 200)));
