import { textToBool } from "../../values/scalars.ts";
import { UsageError } from "./errors.ts";

/** An option of a command. Its key in the command's table is its name: `keepGoing` is `--keep-going`. */
export interface Option<T> {
  readonly describe: string;
  /** One letter. */
  readonly alias?: string;
  /** What its value is called in help, such as `DIR`. An option without one is a switch. */
  readonly value?: string;
  readonly choices?: readonly string[];
  /** Takes the text of each use, in order. Throws a `UsageError` that completes "it takes ...". */
  read(given: readonly string[]): T;
}

export type Options = Readonly<Record<string, Option<unknown>>>;

export const flagName = (key: string): string => key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);

/** An option whose value is parsed. Given twice, the last use counts. */
export function parsed<T>(
  value: string,
  describe: string,
  parse: (text: string) => T,
  alias?: string,
): Option<T | undefined> {
  return { value, describe, alias, read: (given) => given.map((text) => parse(text)).at(-1) };
}

export const text = (value: string, describe: string, alias?: string): Option<string | undefined> =>
  parsed(value, describe, (given) => nonEmpty(given, value), alias);

export const repeated = (value: string, describe: string, alias?: string): Option<readonly string[]> => ({
  value,
  describe,
  alias,
  read: (given) => given.map((each) => nonEmpty(each, value)),
});

export function choice<const T extends string>(choices: readonly T[], describe: string): Option<T | undefined> {
  const pick = (given: string): T => {
    const chosen = choices.find((name) => name === given.trim().toLowerCase());
    if (chosen === undefined) throw new UsageError(`one of ${choices.join(", ")}`);
    return chosen;
  };
  return { ...parsed("NAME", describe, pick), choices };
}

/** A switch that tells `--no-x` from silence, for settings that can come from elsewhere too. */
export const toggle = (describe: string, alias?: string): Option<boolean | undefined> => ({
  describe,
  alias,
  read: (given) => given.map(parseSwitch).at(-1),
});

export const flag = (describe: string, alias?: string): Option<boolean> => ({
  describe,
  alias,
  read: (given) => given.map(parseSwitch).at(-1) ?? false,
});

function parseSwitch(given: string): boolean {
  const value = textToBool(given);
  if (value === undefined) throw new UsageError("true or false");
  return value;
}

function nonEmpty(given: string, value: string): string {
  if (given === "") throw new UsageError(`a value (${value})`);
  return given;
}

/** Reads an option's uses. `source` names them in an error: `--jobs` or `MILLRACE_JOBS`. */
export function readOption<T>(option: Option<T>, given: readonly string[], source: string): T {
  try {
    return option.read(given);
  } catch (error) {
    if (!(error instanceof UsageError)) throw error;
    const found = given.map((each) => JSON.stringify(each)).join(" and ");
    throw new UsageError(`${source} takes ${error.message}, not ${found}`);
  }
}

export const HELP_OPTION = flag("Show help", "h");
export const JSON_OPTION = flag("Print the result as JSON");
export const STORE_OPTION = text("DIR", "The store; by default the nearest .millrace upward");
