/** Recognizes the option that one word of a command line stands for. */
import { UsageError } from "./errors.ts";
import { flagName, HELP_OPTION, type Option, type Options } from "./options.ts";

export interface NamedOption extends Option<unknown> {
  /** Its key in the command's `options`: `keepGoing`. */
  readonly key: string;
  /** As it is written after `--`: `keep-going`. */
  readonly name: string;
}

/** A command's options, and `--help`. */
export const namedOptions = (options: Options): NamedOption[] =>
  Object.entries({ ...options, help: HELP_OPTION }).map(([key, option]) => ({ ...option, key, name: flagName(key) }));

export const isSwitch = (option: Option<unknown>): boolean => option.placeholder === undefined;

/** A word that starts with one or two dashes, whether it is an option, a param or a mistake. */
export interface Flag {
  readonly dashes: "-" | "--";
  /** All between the dashes and the first `=`. */
  readonly name: string;
  /** All after the first `=`. */
  readonly value: string | undefined;
}

export function splitFlag(word: string): Flag | undefined {
  const [, dashes, name, value] = /^(--?)([^-=][^=]*)(?:=(.*))?$/s.exec(word) ?? [];
  return name === undefined ? undefined : { dashes: dashes === "-" ? "-" : "--", name, value };
}

export interface OptionUse {
  readonly option: NamedOption;
  /** As in `--no-keep-going`. */
  readonly isNegated: boolean;
  /** The letters of the switches that share its dash: `nk` in `-nkj`. */
  readonly switchesBefore: string;
  /** The value in the same word, as in `--jobs=4`, `-j=4` or `-j4`. */
  readonly attached: string | undefined;
}

const LONG_OPTION = /^--(?<no>no-)?(?<name>[^=]+)(?:=(?<attached>.*))?$/s;
const SHORT_OPTIONS = /^-(?<before>[a-z]*)(?<name>[a-z])(?:(?=[^a-z])=?(?<attached>.*))?$/is;

/** The option that a word is, or that a group of short options ends in. */
export function optionIn(options: readonly NamedOption[], word: string): OptionUse | undefined {
  const { no, before = "", name, attached } = (LONG_OPTION.exec(word) ?? SHORT_OPTIONS.exec(word))?.groups ?? {};
  if (name === undefined) return undefined;
  const option = options.find((each) => each.name === name || each.alias === name);
  const followsSwitches = [...before].every((letter) =>
    options.some((each) => each.alias === letter && isSwitch(each)),
  );
  return option && followsSwitches
    ? { option, isNegated: no !== undefined, switchesBefore: before, attached }
    : undefined;
}

export const negatedWithValue = (name: string): UsageError =>
  new UsageError(`--no-${name} takes no value; write it alone, or write --${name}=true or --${name}=false`);
