import { parseArguments } from "./arguments.ts";
import type { Options } from "./options.ts";

/** A positional argument. `name` is as help shows it, such as `REF`. */
export interface Operand<Count extends "one" | "optional" | "many" = "one" | "optional" | "many"> {
  readonly name: string;
  readonly describe: string;
  /** `many` is one or more, and comes last. */
  readonly count: Count;
}

export type Operands = Readonly<Record<string, Operand>>;

export const one = (name: string, describe: string): Operand<"one"> => ({ name, describe, count: "one" });
export const many = (name: string, describe: string): Operand<"many"> => ({ name, describe, count: "many" });
export const optional = (name: string, describe: string): Operand<"optional"> => ({
  name,
  describe,
  count: "optional",
});

/** What parsing, help and shell completion know of a command. */
export interface Syntax<P extends Operands = Operands, O extends Options = Options> {
  readonly name: string;
  readonly aliases?: readonly string[];
  /** One line, for the list of commands. */
  readonly summary: string;
  /** More for the command's own help. */
  readonly details?: string;
  readonly operands: P;
  readonly options: O;
  /** Command lines without the leading `millrace`, each with what it does. */
  readonly examples: readonly [Example, ...Example[]];
}

type Example = readonly [line: string, purpose: string];

interface OperandValues {
  one: string;
  optional: string | undefined;
  many: readonly string[];
}

export type OptionValues<O extends Options> = { readonly [K in keyof O]: ReturnType<O[K]["read"]> };

export type Arguments<S extends Syntax> = OptionValues<S["options"]> & {
  readonly [K in keyof S["operands"]]: OperandValues[S["operands"][K]["count"]];
};

export interface Command extends Syntax {
  /** Takes the words after the command's name, and resolves to the exit code. */
  run(words: readonly string[]): Promise<number>;
}

/** `load` gives the function that carries the command out. */
export function command<S extends Syntax>(
  syntax: S,
  load: () => Promise<(args: Arguments<S>) => Promise<number>>,
): Command {
  return {
    ...syntax,
    run: async (words) => {
      const args = parseArguments(syntax, words);
      return args === "help" ? (await import("./help.ts")).showHelp(syntax) : (await load())(args);
    },
  };
}
