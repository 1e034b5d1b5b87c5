/** Checks the options that the library's `run` is given, since a caller in JavaScript can pass anything. */
import { inspect } from "node:util";
import type { AnyForm, ValueForm } from "../../exec/option-forms.ts";
import { InvalidValue } from "../../util/invalid-value.ts";
import { nearest, suggestion } from "../../util/spelling.ts";
import { matchName } from "../../values/convert.ts";
import { Refusal } from "../syntax/diagnostic.ts";
import { collectOptions, type GivenOptions, RUN_OPTION_LIST } from "./options.ts";

type Warn = (message: string) => void;

const NAMES = RUN_OPTION_LIST.filter(({ source }) => source !== "flag").map(({ name }) => name);
const FLAG_ONLY_NAMES = RUN_OPTION_LIST.filter(({ source }) => source === "flag").map(({ name }) => name);

/** Picks the run options out of `given`. Throws a `Refusal` that names the option if a value is not allowed. */
export function checkRunOptions(given: object, warn: Warn): GivenOptions {
  for (const [key, value] of Object.entries(given)) {
    if (!value) continue;
    const flagOnly = FLAG_ONLY_NAMES.find((name) => isRespelling(key, name));
    // To ignore these would do the very thing that the caller asked not to do.
    if (flagOnly === "dryRun") throw new Refusal(`run has no option ${key}; use millrace run --dry-run`);
    if (flagOnly === "until") throw new Refusal(`run has no option ${key}; use expression, or millrace run --until`);
    if (flagOnly) warn(`run ignores ${key}, which only the command takes`);
    else checkKey(key, NAMES, "", warn);
  }
  return collectOptions(({ name, form, source }) =>
    source === "flag" ? undefined : checkOption(form, Reflect.get(given, name), name, warn),
  );
}

/** Whether the two differ at most in case, `_` and `-`. */
const isRespelling = (key: string, name: string): boolean => matchName(key, [name]).length > 0;

/**
 * An unknown key is allowed, because callers pass objects that also hold settings of their own. Only a key that can be
 * nothing but an option, such as `keep_going`, is refused. One that merely resembles an option gets a warning.
 */
function checkKey(key: string, names: readonly string[], prefix: string, warn: Warn): void {
  if (names.includes(key)) return;
  const respelled = names.find((name) => isRespelling(key, name));
  if (respelled) throw new Refusal(`run has no option ${prefix}${key}; did you mean ${prefix}${respelled}?`);
  const near = nearest(key, names);
  if (near) warn(`run ignores ${prefix}${key}; did you mean ${prefix}${near}?`);
}

function checkOption(form: AnyForm, value: unknown, name: string, warn: Warn): unknown {
  // An empty string counts as not given, as an empty variable does: `remote: process.env.CACHE ?? ""`.
  if (value === undefined || value === null || value === "") return undefined;
  if (form.type !== "object") return checkValue(form, value, name);
  if (typeof value !== "object" || Array.isArray(value))
    throw new Refusal(`${name} takes an object, not ${show(value)}`);
  if (form.isByName) {
    const block = { ...form, isByName: false };
    const entries = Object.entries(value).map(([key, each]) => [key, checkOption(block, each, `${name}.${key}`, warn)]);
    return Object.fromEntries(entries);
  }
  for (const [key, each] of Object.entries(value)) if (each) checkKey(key, Object.keys(form.fields), `${name}.`, warn);
  return Object.fromEntries(
    Object.entries(form.fields).map(([field, fieldForm]) => [
      field,
      checkOption(fieldForm, Reflect.get(value, field), `${name}.${field}`, warn),
    ]),
  );
}

export function checkValue<T>(form: ValueForm<T>, value: unknown, name: string): T {
  try {
    return form.check(value);
  } catch (error) {
    if (!(error instanceof InvalidValue)) throw error;
    const hint = typeof value === "string" ? suggestion(value, form.choices ?? []) : "";
    throw new Refusal(`${name} takes ${error.expected}, not ${show(value)}${hint}`);
  }
}

const show = (value: unknown): string => (typeof value === "string" ? JSON.stringify(value) : inspect(value));
