/** The kinds of value that a run option can take, and how each is read from text and from JavaScript. */
import { resolve } from "node:path";
import { InvalidValue } from "../util/invalid-value.ts";
import { checkCount, parseCount, parseSize } from "../util/units.ts";
import { textToBool } from "../values/scalars.ts";

/** `parse` and `check` throw an `InvalidValue` for a value that is not allowed. */
export interface ValueForm<T> {
  /** The type of `T`, by its name in JSON Schema. An array holds strings. */
  readonly type: "boolean" | "number" | "string" | "array";
  /** What help calls the value, such as `DIR`. A switch has none. */
  readonly placeholder?: string;
  readonly choices?: readonly string[];
  /** For an array: completes "it takes ...", as in "a list of names". */
  readonly listDescription?: string;
  /** Whether one text can hold a whole list, as `A,B` does. If so, `millrace.json` may have text for the array. */
  readonly isCommaSeparated?: boolean;
  /** Reads the text of a flag, a variable or a value in `millrace.json`. The lists from several uses are joined. */
  parse(text: string): T;
  /** Reads a value that the library was given. */
  check(value: unknown): T;
  /** For a path: makes it absolute, starting from `folder`. */
  resolve?(value: T, folder: string): T;
}

/** An object of further options, such as `slurm`. Every field may be left out. */
export interface BlockForm<T> {
  readonly type: "object";
  readonly fields: { readonly [Field in keyof T]-?: ValueForm<NonNullable<T[Field]>> };
}

/** An object that holds a block under each of any names, such as `tasks`. */
export interface NamedBlocksForm<T> extends BlockForm<T> {
  readonly isByName: true;
}

export interface AnyBlockForm {
  readonly type: "object";
  readonly fields: Readonly<Record<string, ValueForm<unknown>>>;
  readonly isByName?: boolean;
}

/** What code that handles every option knows of a form. */
export type AnyForm = ValueForm<unknown> | AnyBlockForm;

export const blocksByName = <T>(fields: BlockForm<T>["fields"]): NamedBlocksForm<T> => ({
  ...block(fields),
  isByName: true,
});

export const block = <T>(fields: BlockForm<T>["fields"]): BlockForm<T> => ({ type: "object", fields });

/** Reads every use of an option, in order. Lists are joined, and otherwise the last use counts. */
export function parseUses<T>(form: ValueForm<T>, texts: readonly string[]): T | undefined {
  const values = texts.map((text) => form.parse(text));
  // The type "array" says that T is a list, and so are several of them joined.
  return form.type === "array" && values.length > 0 ? (values.flat() as T) : values.at(-1);
}

function checkSwitch(value: unknown): boolean {
  if (typeof value !== "boolean") throw new InvalidValue("true or false");
  return value;
}

export const SWITCH: ValueForm<boolean> = {
  type: "boolean",
  parse: (text) => checkSwitch(textToBool(text)),
  check: checkSwitch,
};

export const count = (minimum: number): ValueForm<number> => ({
  type: "number",
  placeholder: "N",
  parse: parseCount(minimum),
  check: (value) => checkCount(value, minimum),
});

const isFiniteNumber = (value: unknown): value is number => Number.isFinite(value);

export const POSITIVE_NUMBER: ValueForm<number> = {
  type: "number",
  placeholder: "N",
  parse: (text) => POSITIVE_NUMBER.check(/^\s*[\d.]+\s*$/.test(text) ? Number(text) : undefined),
  check(value) {
    if (!isFiniteNumber(value) || value <= 0) throw new InvalidValue("a number above 0");
    return value;
  },
};

const MIN_MEMORY = 2 ** 20;

/** In bytes. A smaller size than the minimum most likely lacks its unit, as in `--mem 16`. */
export const MEMORY: ValueForm<number> = {
  type: "number",
  placeholder: "SIZE",
  parse(text) {
    const bytes = parseSize(text);
    if (bytes < MIN_MEMORY) throw new InvalidValue("a size of 1MiB or more, such as 512MiB or 4G");
    return bytes;
  },
  check(value) {
    if (!isFiniteNumber(value) || value < MIN_MEMORY)
      throw new InvalidValue(`a number of bytes, ${MIN_MEMORY} or more`);
    return value;
  },
};

/** A form whose values are strings, so that text and JavaScript are read alike. */
function stringForm<T extends string>(placeholder: string, check: (value: unknown) => T): ValueForm<T> {
  return { type: "string", placeholder, parse: check, check };
}

export const nonEmptyText = (placeholder: string): ValueForm<string> =>
  stringForm(placeholder, (value) => {
    if (typeof value !== "string") throw new InvalidValue(`a string (${placeholder})`);
    if (value === "") throw new InvalidValue(`a value (${placeholder})`);
    return value;
  });

export const FOLDER: ValueForm<string> = { ...nonEmptyText("DIR"), resolve: (path, folder) => resolve(folder, path) };

export const oneOf = <const T extends string>(choices: readonly T[]): ValueForm<T> => ({
  ...stringForm("NAME", (value) => {
    const chosen = choices.find((name) => typeof value === "string" && name === value.trim().toLowerCase());
    if (chosen === undefined) throw new InvalidValue(`one of ${choices.join(", ")}`);
    return chosen;
  }),
  choices,
});

export const CACHE_LOCATION: ValueForm<string> = {
  ...stringForm("URL", (value) => {
    const location = typeof value === "string" ? value.replace(/^file:\/\/(?=\/)/, "") : "";
    const isOtherUrl = location.includes("://") && !/^s3:\/\/[^/]/.test(location);
    if (location === "" || isOtherUrl) throw new InvalidValue("s3://BUCKET/PREFIX or a folder");
    return location;
  }),
  resolve: (location, folder) => (location.includes("://") ? location : resolve(folder, location)),
};

/** A list, which a flag gives by being repeated. */
export const listOf = (item: ValueForm<string>, listDescription = "a list"): ValueForm<readonly string[]> => ({
  type: "array",
  placeholder: item.placeholder,
  listDescription,
  parse: (text) => [item.parse(text)],
  check(value) {
    if (!Array.isArray(value)) throw new InvalidValue(listDescription);
    return Array.from(value, (each) => item.check(each));
  },
});

const VARIABLE_NAME = stringForm("NAME", (value) => {
  const name = typeof value === "string" ? value.trim() : "";
  if (!/^[A-Za-z_]\w*$/.test(name)) throw new InvalidValue("the name of a variable, such as AWS_PROFILE");
  return name;
});

export const VARIABLE_NAMES: ValueForm<readonly string[]> = {
  ...listOf(VARIABLE_NAME, "a list of names"),
  isCommaSeparated: true,
  parse: (text) => text.split(",").map(VARIABLE_NAME.parse),
};

/** One argument for another program, which may be empty. */
export const ARGUMENT = stringForm("ARG", (value) => {
  if (typeof value !== "string") throw new InvalidValue("a string for each argument");
  return value;
});
