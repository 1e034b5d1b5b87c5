/** The main module's params, from flags, a params file or the library. */

import { readBounded } from "../../exec/files/read-bounded.ts";
import { showType } from "../../types/show.ts";
import { holds, isComparable } from "../../types/traits.ts";
import { suggestion } from "../../util/spelling.ts";
import { someOf } from "../../util/words.ts";
import { ConversionError, Converter, type DataPlace, matchName } from "../../values/convert.ts";
import { type Datum, isArrayDatum, isObjectDatum, Null } from "../../values/datum.ts";
import { ValueError } from "../../values/error.ts";
import { LIMITS } from "../../values/limits.ts";
import { mapFrom } from "../../values/map.ts";
import { Variant } from "../../values/value.ts";
import type { CheckedModule, CheckedParam } from "../check/context.ts";
import { isRequired } from "../check/params.ts";
import { parseData } from "../data/parse.ts";
import { type Frame, type Lazy, Site } from "../eval/site.ts";
import { valueFactoryAt } from "../eval/value-factory.ts";
import { Refusal } from "../syntax/diagnostic.ts";

export interface GivenParam {
  readonly datum: Datum;
  /** Where it was written, for errors: `--n`, or `p.json, at .n`. */
  readonly where: DataPlace;
}

export type GivenParams = ReadonlyMap<string, GivenParam>;

/**
 * A converter that is used only for the problems that it finds. It reads no file, so the values that it makes are of no
 * use.
 */
export const validator = (): Converter<never> =>
  new Converter<never>({
    content: () => null,
    map: (keyType, entries) => (holds(keyType, "file", "dir") ? null : mapFrom(entries, keyType)),
  });

/**
 * The param of that name, or else the only one that differs just in case, spaces, `_` and `-`: `min-qual` finds
 * `minQual`.
 */
export function paramCalled({ params }: CheckedModule, name: string): CheckedParam | undefined {
  const [only, second] = matchName(
    name,
    params.map((param) => param.name),
  );
  return only !== undefined && second === undefined ? params[only] : undefined;
}

/** `siblings` are the names given along with this one. A param that one of them gives is not suggested. */
export function noSuchParam(module: CheckedModule, name: string, siblings: readonly string[] = []): string {
  const { params, analysis } = module;
  const names = params.map((param) => param.name);
  const taken = new Set(siblings.map((sibling) => paramCalled(module, sibling)?.name));
  const spare = names.filter((each) => !taken.has(each));
  const hint = suggestion(name, spare) || (names.length > 0 ? `; it has ${someOf(names, 12)}` : "");
  return `${analysis.source.name || "the program"} has no param ${name}${hint}`;
}

/** Params from an object, as a params file holds one. `source` names it in errors. */
export function paramsIn(module: CheckedModule, datum: Datum, source: string): GivenParams {
  if (datum instanceof Null) return new Map();
  if (!isObjectDatum(datum))
    throw new Refusal(`${source}: params are an object with a key for each, and this is not an object`);
  const given = new Map<string, GivenParam>();
  const problems = [...datum].flatMap(([key, value]) => {
    const param = paramCalled(module, key);
    if (!param) return `${source}: ${noSuchParam(module, key, [...datum.keys()])}`;
    if (given.has(param.name)) return `${source}: two keys give the param ${param.name}`;
    given.set(param.name, { datum: value, where: { source, path: `.${key}` } });
    return [];
  });
  if (problems.length > 0) throw new Refusal(new ConversionError(problems).message);
  return given;
}

/** Reads a params file, a sheet or a config. */
export async function readData(path: string, format: "json" | "yaml" | "csv"): Promise<Datum> {
  try {
    return await parseData(readBounded(path, LIMITS.dataBytes), format);
  } catch (error) {
    throw error instanceof ValueError ? new Refusal(`${path}: ${error.message}`) : error;
  }
}

/**
 * Throws a `Refusal` that lists every missing or wrong param. `supplied` names those that a sheet's columns will give.
 */
export function checkParams(
  module: CheckedModule,
  given: GivenParams,
  supplied: ReadonlySet<string> = new Set(),
): void {
  const converter = validator();
  const { name: file } = module.analysis.source;
  for (const param of module.params) {
    const { name, type } = param;
    const provided = given.get(name);
    if ((provided || supplied.has(name) || isRequired(param)) && !isComparable(type)) {
      converter.problem(() => file, `the param ${name} is ${showType(type)}, which only another module can give`);
    } else if (provided) converter.convert(provided.datum, type, () => provided.where);
    else if (isRequired(param) && !supplied.has(name))
      converter.problem(() => "", `${file} needs the param --${name} (${showType(type)})`);
  }
  for (const name of given.keys())
    if (!module.params.some((param) => param.name === name)) converter.problem(() => "", noSuchParam(module, name));
  if (converter.problems.length > 0) throw new Refusal(new ConversionError(converter.problems).message);
}

/** A file that turns out to be missing is blamed on its param's declaration. */
export const converterFor = (module: CheckedModule, { node }: CheckedParam, frame: Frame): Converter<Lazy> =>
  new Converter<Lazy>(valueFactoryAt(new Site(module.analysis.source.span(node.name), frame)));

/** Converts params that `checkParams` has passed. An optional one that has no value and no default becomes `#None`. */
export function paramValues(module: CheckedModule, given: GivenParams, frame: Frame): Map<string, Lazy> {
  const values = new Map<string, Lazy>();
  for (const param of module.params) {
    const provided = given.get(param.name);
    if (provided)
      values.set(
        param.name,
        converterFor(module, param, frame).convert(provided.datum, param.type, () => provided.where),
      );
    else if (!param.node.default && !isRequired(param)) values.set(param.name, new Variant("None"));
  }
  return values;
}

/** Turns the library's params into the form that a params file is parsed to, in which every scalar is text. */
export function datumOf(data: unknown, depth = 0): Datum {
  if (depth > LIMITS.nesting) throw new Refusal(`params can nest ${LIMITS.nesting} deep at most`);
  if (data === null || data === undefined) return new Null();
  if (Array.isArray(data)) return data.map((item) => datumOf(item, depth + 1));
  if (typeof data !== "object") return String(data);
  const entries: [unknown, unknown][] = data instanceof Map ? [...data] : Object.entries(data);
  return new Map(
    entries.filter(([, value]) => value !== undefined).map(([key, value]) => [String(key), datumOf(value, depth + 1)]),
  );
}

/** Encodes a datum as JSON data for a run's record. `restoreDatum` decodes it. */
export function storeDatum(datum: Datum): unknown {
  if (datum instanceof Null) return { null: datum.written ?? null };
  if (isObjectDatum(datum)) return { object: Array.from(datum, ([key, value]) => [key, storeDatum(value)]) };
  return isArrayDatum(datum) ? datum.map(storeDatum) : datum;
}

export function restoreDatum(data: unknown): Datum {
  if (Array.isArray(data)) return data.map(restoreDatum);
  if (typeof data !== "object" || data === null) return String(data);
  if ("object" in data && Array.isArray(data.object))
    return new Map(data.object.map(([key, value]) => [String(key), restoreDatum(value)]));
  return new Null("null" in data && typeof data.null === "string" ? data.null : undefined);
}

export function showDatum(datum: Datum, isInner = false): string {
  if (isObjectDatum(datum))
    return `{${Array.from(datum, ([key, value]) => `${JSON.stringify(key)}: ${showDatum(value, true)}`).join(", ")}}`;
  if (isArrayDatum(datum)) return `[${datum.map((item) => showDatum(item, true)).join(", ")}]`;
  if (typeof datum !== "string") return "null";
  return isInner ? JSON.stringify(datum) : datum;
}
