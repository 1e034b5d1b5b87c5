import { CommandLine } from "./arguments.ts";
import type { Arguments, Listing, Syntax } from "./syntax.ts";

export interface Command {
  readonly syntax: Syntax;
  /** Whether a program's params can follow its file as flags. */
  readonly takesParamFlags?: boolean;
  /** Takes the words after the command's name, and resolves to the exit code. */
  run(words: readonly string[], listing: Listing): Promise<number>;
}

/** A command whose code has not been loaded yet. */
export interface CommandEntry extends Listing {
  load(): Promise<Command>;
}

/** A command that parses its words, answers `--help`, and otherwise calls `handler` for the exit code. */
export function defineCommand<S extends Syntax>(syntax: S, handler: (args: Arguments<S>) => Promise<number>): Command {
  return {
    syntax,
    run: async (words, listing) => {
      const args = new CommandLine(listing.name, syntax, words).parse();
      return args === "help" ? (await import("./help.ts")).showHelp(listing, syntax) : handler(args);
    },
  };
}
