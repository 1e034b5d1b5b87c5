/** The options of commands. Those of a run come from the table in `exec/run-options.ts`, by way of `run-flags.ts`. */
import { listOf, nonEmptyText, oneOf, parseUses, SWITCH, type ValueForm } from "../../exec/option-forms.ts";
import { RUN_OPTIONS } from "../../src/run/options.ts";
import { InvalidValue } from "../../util/invalid-value.ts";
import { UsageError } from "./errors.ts";

/** An option of a command. Its key in the command's `options` is its name: `keepGoing` is `--keep-going`. */
export interface Option<T> {
  readonly help: string;
  /** One letter. */
  readonly alias?: string;
  /** What help calls its value, such as `DIR`. An option without one is a switch. */
  readonly placeholder?: string;
  readonly choices?: readonly string[];
  /** Takes the text of each use, in order. Throws an `InvalidValue` for one that is not allowed. */
  read(texts: readonly string[]): T;
}

export type Options = Readonly<Record<string, Option<unknown>>>;

export const flagName = (key: string): string => key.replace(/[A-Z]/g, (capital) => `-${capital.toLowerCase()}`);

/** As help shows an option, without its alias: `--jobs N`. */
export const flagUsage = (key: string, placeholder: string | undefined): string =>
  placeholder === undefined ? `--${flagName(key)}` : `--${flagName(key)} ${placeholder}`;

/** The option's value is undefined if it is not given. */
export function optionOf<T>(form: ValueForm<T>, help: string, alias?: string): Option<T | undefined> {
  const { placeholder, choices } = form;
  return { help, alias, placeholder, choices, read: (texts) => parseUses(form, texts) };
}

const withDefault = <T>(option: Option<T | undefined>, fallback: T): Option<T> => ({
  ...option,
  read: (texts) => option.read(texts) ?? fallback,
});

/** An option with a parser of its own. If it is given twice, the last use counts. */
export function parsed<T>(
  placeholder: string,
  help: string,
  parse: (text: string) => T,
  alias?: string,
): Option<T | undefined> {
  return { help, alias, placeholder, read: (texts) => texts.map((each) => parse(each)).at(-1) };
}

export const text = (placeholder: string, help: string, alias?: string): Option<string | undefined> =>
  optionOf(nonEmptyText(placeholder), help, alias);

export const repeated = (placeholder: string, help: string, alias?: string): Option<readonly string[]> =>
  withDefault(optionOf(listOf(nonEmptyText(placeholder)), help, alias), []);

export const choice = <const T extends string>(choices: readonly T[], help: string): Option<T | undefined> =>
  optionOf(oneOf(choices), help);

/** A switch that is undefined if it is not given, and false after `--no-NAME`. */
export const toggle = (help: string, alias?: string): Option<boolean | undefined> => optionOf(SWITCH, help, alias);

export const flag = (help: string, alias?: string): Option<boolean> => withDefault(toggle(help, alias), false);

/** Reads an option's uses. `source` names them in an error: `--jobs` or `MILLRACE_JOBS`. */
export function readOption<T>(option: Pick<Option<T>, "read">, texts: readonly string[], source: string): T {
  try {
    return option.read(texts);
  } catch (error) {
    if (!(error instanceof InvalidValue)) throw error;
    const found = texts.map((each) => JSON.stringify(each)).join(" and ");
    throw new UsageError(`${source} takes ${error.expected}, not ${found}`);
  }
}

/** Like `readOption`, for text that comes from a variable or from `millrace.json`. */
export const readForm = <T>(form: ValueForm<T>, texts: readonly string[], source: string): T | undefined =>
  readOption({ read: (uses) => parseUses(form, uses) }, texts, source);

export const HELP_OPTION = flag("Show this help", "h");
export const JSON_OPTION = flag("Print the result as JSON");
export const STORE_OPTION = optionOf(RUN_OPTIONS.store.form, RUN_OPTIONS.store.help);
