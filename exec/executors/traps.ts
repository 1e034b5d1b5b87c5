/** Builds the traps that go before a script. None has a newline, so that bash's line numbers stay true. */
import { shellQuote } from "../../util/shell.ts";

/** The redirection keeps `set -x` from showing the code. */
export const quietly = (code: string): string => `{ ${code} || :; } 2>/dev/null`;

export const trap = (code: string, event: "EXIT" | "ERR" | "DEBUG"): string =>
  `trap ${shellQuote(quietly(code))} ${event}; `;
