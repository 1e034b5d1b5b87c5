/** The forms in which a program can write an exec setting, and how each becomes plain JavaScript data. */
import { BOOL, FLOAT, INT, listOf, mapOf, STRING, type Type } from "../types/type.ts";
import { InvalidValue } from "../util/invalid-value.ts";
import { parseDuration, parseSize } from "../util/units.ts";
import { abridged, plural } from "../util/words.ts";
import { ValueError } from "../values/error.ts";
import { Float } from "../values/float.ts";
import { asBool, asInt, asList, asMap, asString } from "../values/narrow.ts";
import { quoteString } from "../values/print.ts";
import type { Value } from "../values/value.ts";

export interface ConversionContext {
  /** The setting's name, for messages. */
  readonly name: string;
  warn(message: string): void;
}

export interface SettingForm<T> {
  /** The checker accepts any of these types. Its error for another type names the first. */
  readonly types: readonly [Type, ...Type[]];
  /** Takes a value of one of `types`, and throws a `ValueError` if that value is not allowed. */
  convert(value: Value, context: ConversionContext): T;
}

/** For a setting whose default is `undefined`. */
export const optional = <T>(form: SettingForm<T>): SettingForm<T | undefined> => form;

export const FLAG: SettingForm<boolean> = { types: [BOOL], convert: asBool };

export const TEXT: SettingForm<string> = { types: [STRING], convert: asString };

export const TEXT_LIST: SettingForm<readonly string[]> = {
  types: [listOf(STRING)],
  convert: (list) => asList(list).map(asString),
};

export const TEXT_MAP: SettingForm<ReadonlyMap<string, string>> = {
  types: [mapOf(STRING, STRING)],
  convert(map) {
    const entries = asMap(map).table.values();
    return new Map(entries.map(([key, value]) => [asString(key), asString(value)]));
  },
};

export const choiceOf = <const T extends string>(choices: readonly T[]): SettingForm<T> => ({
  types: [STRING],
  convert(value, { name }) {
    const text = asString(value);
    const chosen = choices.find((choice) => choice === text);
    if (chosen !== undefined) return chosen;
    throw new ValueError(
      `${name} takes one of ${choices.map(quoteString).join(", ")}, but is ${abridged(quoteString(text))}`,
    );
  },
});

export const numberAtLeast = (minimum: number): SettingForm<number> => ({
  types: [FLOAT, INT],
  convert(value, { name }) {
    const number = value instanceof Float ? value.toNumber() : Number(asInt(value));
    if (!(number >= minimum)) throw new ValueError(`${name} must be ${minimum} or more, but is ${number}`);
    return Math.min(number, Number.MAX_SAFE_INTEGER);
  },
});

export const intAtLeast = (minimum: number): SettingForm<number> => ({ ...numberAtLeast(minimum), types: [INT] });

/** An int, or a string that `parse` turns into one. `parse` throws an `InvalidValue`, as those for options do. */
const intOrText = (minimum: number, parse: (text: string) => number): SettingForm<number> => ({
  types: [INT, STRING],
  convert(value, context) {
    if (typeof value !== "string") return intAtLeast(minimum).convert(value, context);
    try {
      return Math.min(parse(value), Number.MAX_SAFE_INTEGER);
    } catch (error) {
      if (!(error instanceof InvalidValue)) throw error;
      throw new ValueError(`${context.name} takes ${error.expected}, but is ${abridged(quoteString(value))}`);
    }
  },
});

const SIZE = intOrText(0, parseSize);

/** Other engines count in megabytes or gigabytes, and no task can run in less than this. */
const LEAST_LIKELY_BYTES = 2 ** 20;

export const BYTES: SettingForm<number> = {
  types: SIZE.types,
  convert(value, context) {
    const bytes = SIZE.convert(value, context);
    const hasUnit = typeof value === "string" && /[a-z]/i.test(value);
    if (bytes > 0 && bytes < LEAST_LIKELY_BYTES && !hasUnit) {
      const { name } = context;
      const likely = `${bytes} ${bytes < 500 ? "GiB" : "MiB"}`;
      context.warn(
        `${name} counts bytes, so this asks for ${plural(bytes, "byte")}; give a unit, as in ${name} := "${likely}"`,
      );
    }
    return bytes;
  },
};

/** A part of a second is rounded up. */
export const SECONDS = intOrText(1, (text) => {
  const milliseconds = parseDuration(text);
  if (milliseconds === 0) throw new InvalidValue("a duration longer than 0");
  return Math.ceil(milliseconds / 1000);
});

/** An empty name means no image. Reflow's suffixes for credentials and the Docker socket are dropped. */
export const IMAGE_NAME: SettingForm<string | undefined> = {
  types: [STRING],
  convert(value, { warn }) {
    const written = asString(value);
    const image = written.replace(/(\$aws|\$docker)+$/, "");
    if (image !== written) warn(`the suffix of the image ${written} is dropped; hand credentials on with --pass-env`);
    return image || undefined;
  },
};
