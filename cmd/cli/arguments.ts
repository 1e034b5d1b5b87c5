import { Parser } from "yargs/helpers";
import { suggestion } from "../../util/spelling.ts";
import { warn } from "../output/terminal.ts";
import { UsageError } from "./errors.ts";
import { flagName, HELP_OPTION, type Option, readOption } from "./options.ts";
import type { Arguments, Listing, Syntax } from "./syntax.ts";

/** Every value stays text for its option to read, and may start with a dash, as in `-e -1`. */
const CONFIGURATION = {
  "camel-case-expansion": false,
  "dot-notation": false,
  "nargs-eats-options": true,
  "parse-numbers": false,
  "parse-positional-numbers": false,
  "strip-aliased": true,
};

interface NamedOption {
  /** As it is written after `--`. */
  readonly name: string;
  readonly option: Option<unknown>;
}

/** Reads the words after a command's name. `otherFlags` are more names to suggest for an unknown one. */
export function parseArguments<S extends Syntax>(
  syntax: S & Listing,
  words: readonly string[],
  otherFlags: readonly string[] = [],
): Arguments<S> | "help" {
  const options = Object.entries(syntax.options).map(([key, option]) => ({ key, name: flagName(key), option }));
  const valued = options.filter(({ option }) => option.value !== undefined).map(({ name }) => name);
  const switches = options.filter(({ option }) => option.value === undefined).map(({ name }) => name);
  const spelledOut = spellOutSwitches([{ name: "help", option: HELP_OPTION }, ...options], words);
  const { argv, error } = Parser.detailed(spelledOut, {
    alias: Object.fromEntries([["help", "h"], ...options.map(({ name, option }) => [name, option.alias ?? []])]),
    boolean: ["help", ...switches],
    string: valued,
    narg: Object.fromEntries(valued.map((name) => [name, 1])),
    configuration: CONFIGURATION,
  });
  const { _: positionals, help, ...given } = argv;
  if (help) return "help";

  const known = [...valued, ...switches];
  const unknown = Object.keys(given).find((name) => !known.includes(name));
  if (unknown !== undefined) throw unknownOption(syntax, unknown, [...otherFlags, ...known]);
  const starved = options.find(({ name, option }) => error?.message.endsWith(`: ${name}`) || endsIn(error, option));
  if (starved) throw new UsageError(`--${starved.name} needs a value (${starved.option.value})`);
  if (error) throw new UsageError(error.message);

  const values = options.map(({ key, name, option }) => {
    const uses: unknown[] = [given[name] ?? []].flat();
    if (option.value !== undefined && uses.includes(false)) throw unknownOption(syntax, `no-${name}`, known);
    const texts = uses.map(String);
    const value = readOption(option, texts, `--${name}`);
    if (option.value !== undefined && !Array.isArray(value)) warnIfRepeated(`--${name}`, texts);
    return [key, value];
  });
  return { ...Object.fromEntries(values), ...readOperands(syntax, positionals.map(String)) };
}

const endsIn = (error: Error | null, { alias }: { alias?: string }): boolean =>
  alias !== undefined && error?.message.endsWith(`: ${alias}`) === true;

/** For a flag that takes one value, of which the last use counts. */
export function warnIfRepeated(flag: string, texts: readonly string[]): void {
  if (new Set(texts).size > 1)
    warn(
      `${flag} takes one value and was given ${texts.length}; only the last, ${JSON.stringify(texts.at(-1))}, counts`,
    );
}

interface WrittenOption extends NamedOption {
  readonly isNegated: boolean;
  /** The switches that share its dash, as `n` does in `-nk`. */
  readonly before: string;
  /** The value in the same word, as in `--jobs=4`, `-j=4` or `-j4`. */
  readonly attached: string | undefined;
}

/** The option that a word is, or that it ends in. */
function optionIn(options: readonly NamedOption[], word: string): WrittenOption | undefined {
  const called = (text: string | undefined): NamedOption | undefined =>
    options.find(({ name, option }) => text === name || (text !== undefined && text === option.alias));
  const long = /^--(?<no>no-)?(?<name>[^=]+)(?:=(?<attached>.*))?$/s.exec(word)?.groups;
  const short = /^-(?<before>[a-z]*)(?<name>[a-z])(?:(?=[^a-z])=?(?<attached>.*))?$/is.exec(word)?.groups;
  const { no, before = "", name, attached } = long ?? short ?? {};
  const found = called(name);
  const isAfterSwitches = [...before].map(called).every((each) => each && each.option.value === undefined);
  return found && isAfterSwitches ? { ...found, isNegated: no !== undefined, before, attached } : undefined;
}

/**
 * Rewrites each switch that has a value as `--name=true` or `--name=false`, or refuses it. yargs reads any other value
 * as false, so `-n=yes` would quietly do the real thing.
 */
function spellOutSwitches(options: readonly NamedOption[], words: readonly string[]): string[] {
  const spelledOut: string[] = [];
  let awaitingValue: NamedOption | undefined;
  for (const [at, word] of words.entries()) {
    if (word === "--" && !awaitingValue) return [...spelledOut, ...words.slice(at)];
    const written = optionIn(options, word);
    if (awaitingValue) {
      // In `-o $UNSET -n`, the dry run must not become a folder's name. An expression may well be `-n`.
      const { name, option } = awaitingValue;
      if (written && name !== "eval")
        throw new UsageError(`--${name} needs a value (${option.value}), and ${word} is an option`);
      awaitingValue = undefined;
      spelledOut.push(word);
    } else if (written && written.option.value === undefined && written.attached !== undefined) {
      const { name, option, before, isNegated, attached } = written;
      if (isNegated) throw negatedWithValue(name);
      if (before !== "") spelledOut.push(`-${before}`);
      spelledOut.push(`--${name}=${readOption(option, [attached], `--${name}`)}`);
    } else {
      if (written?.option.value !== undefined && written.attached === undefined && !written.isNegated)
        awaitingValue = written;
      spelledOut.push(word);
    }
  }
  return spelledOut;
}

export const negatedWithValue = (name: string): UsageError =>
  new UsageError(`--no-${name} takes no value; write it alone, or write --${name}=true or --${name}=false`);

function unknownOption(syntax: Syntax & Listing, name: string, known: readonly string[]): UsageError {
  const written = name.length === 1 ? `-${name}` : `--${name}`;
  const near = suggestion(written, name.length === 1 ? [] : known.map((each) => `--${each}`));
  return new UsageError(`${syntax.name} has no option ${written}${near || `; see millrace ${syntax.name} --help`}`);
}

function readOperands(syntax: Syntax & Listing, words: readonly string[]): Record<string, unknown> {
  const operands = Object.entries(syntax.operands);
  const usage = `usage: millrace ${usageOf(syntax)}`;
  const extra = words[operands.length];
  if (extra !== undefined && operands.at(-1)?.[1].count !== "many") {
    throw new UsageError(`unexpected argument ${JSON.stringify(extra)}\n${usage}`);
  }
  return Object.fromEntries(
    operands.map(([key, { name, count }], index) => {
      if (count !== "optional" && index >= words.length) throw new UsageError(`${syntax.name} needs ${name}\n${usage}`);
      return [key, count === "many" ? words.slice(index) : words[index]];
    }),
  );
}

/** Such as `cat REF [PATH] [options]`. */
export function usageOf({ name, operands }: Syntax & Listing): string {
  const shown = Object.values(operands).map(
    ({ name, count }) => ({ one: name, optional: `[${name}]`, many: `${name}...` })[count],
  );
  return [name, ...shown, "[options]"].join(" ");
}
