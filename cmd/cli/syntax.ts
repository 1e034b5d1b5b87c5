import type { Options } from "./options.ts";

/** A positional argument. `name` is as help shows it, such as `REF`. */
export interface Operand<Count extends "one" | "optional" | "many" = "one" | "optional" | "many"> {
  readonly name: string;
  readonly help: string;
  /** `many` is one or more, and comes last. */
  readonly count: Count;
}

export type Operands = Readonly<Record<string, Operand>>;

export const one = (name: string, help: string): Operand<"one"> => ({ name, help, count: "one" });
export const many = (name: string, help: string): Operand<"many"> => ({ name, help, count: "many" });
export const optional = (name: string, help: string): Operand<"optional"> => ({
  name,
  help,
  count: "optional",
});

/** What `millrace --help` says of a command. */
export interface Listing {
  readonly name: string;
  readonly aliases?: readonly string[];
  /** One line. */
  readonly summary: string;
}

export const findListing = <L extends Listing>(listings: readonly L[], word: string): L | undefined =>
  listings.find(({ name, aliases }) => name === word || aliases?.includes(word));

/** What a command takes. Parsing, help and shell completion all come from it. */
export interface Syntax<P extends Operands = Operands, O extends Options = Options> {
  /** Follows the summary in the command's own help. */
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

/** Such as `cat REF [PATH] [options]`. */
export function usageOf(command: string, { operands }: Syntax): string {
  const shown = Object.values(operands).map(
    ({ name, count }) => ({ one: name, optional: `[${name}]`, many: `${name}...` })[count],
  );
  return [command, ...shown, "[options]"].join(" ");
}

export type OptionValues<O extends Options> = { readonly [K in keyof O]: ReturnType<O[K]["read"]> };

export type Arguments<S extends Syntax> = OptionValues<S["options"]> & {
  readonly [K in keyof S["operands"]]: OperandValues[S["operands"][K]["count"]];
};
