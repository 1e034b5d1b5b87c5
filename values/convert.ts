import { showType } from "../types/show.ts";
import { named } from "../types/subtype.ts";
import { holds } from "../types/traits.ts";
import type { Field, MapType, StructType, SumType, Type } from "../types/type.ts";
import { present } from "../util/present.ts";
import { lookalikeHint, suggestion } from "../util/spelling.ts";
import { abridged, withCommas } from "../util/words.ts";
import { type Datum, isArrayDatum, isObjectDatum, Null, type Row, Table } from "./datum.ts";
import { ValueError } from "./error.ts";
import { parseJson } from "./parse-json.ts";
import { quoteString } from "./print.ts";
import { textToBool, textToFloat, textToInt } from "./scalars.ts";
import { ValueMap, type ValueWith, Variant } from "./value.ts";

/** Makes the values that may need the outside world. A map's keys may hold files. */
export interface ValueFactory<Hole> {
  content(kind: "file" | "dir", location: string): ValueWith<Hole>;
  map(keyType: Type, entries: readonly (readonly [ValueWith<Hole>, ValueWith<Hole>])[]): ValueWith<Hole>;
  /** Of the warnings with one `subject`, only the first is to be shown. */
  warn?(subject: string, message: string): void;
}

const PROBLEMS_SHOWN = 20;

/** Every place that did not convert, a line for each. */
export class ConversionError extends ValueError {
  constructor(problems: readonly string[]) {
    const more = problems.length - PROBLEMS_SHOWN;
    super([...problems.slice(0, PROBLEMS_SHOWN), ...(more > 0 ? [`and ${withCommas(more)} more`] : [])].join("\n"));
  }
}

const loosely = (name: string): string => name.toLowerCase().replace(/[\s_-]/g, "");

/** The positions of the names that a field matches: its exact name, else those equal but for case, spaces, _ and -. */
export function matchName(field: string, names: readonly string[]): number[] {
  const matching = (same: (name: string) => boolean): number[] => names.flatMap((name, at) => (same(name) ? [at] : []));
  const exact = matching((name) => name === field);
  return exact.length > 0 ? exact : matching((name) => loosely(name) === loosely(field));
}

/** The names that no field matches. */
function spareNames(fields: readonly Field[], names: readonly string[]): string[] {
  const taken = new Set(fields.flatMap(({ name }) => matchName(name, names)));
  return names.filter((_, at) => !taken.has(at));
}

const isAscii = (name: string): boolean => !/\P{ASCII}/u.test(name);

/** Ends a message if one of the names would match the field but for a difference in Unicode that cannot be seen. */
const unicodeHint = (field: string, names: readonly string[]): string =>
  isAscii(field) && names.every(isAscii)
    ? ""
    : lookalikeHint(field, names) || lookalikeHint(loosely(field), names.map(loosely));

/** The `T` of `#Some(T) | #None`. */
export function optionalElement(type: Type): Type | undefined {
  if (type.kind !== "sum" || type.tags.length !== 2) return undefined;
  const none = named(type.tags, "None");
  return none && !none.element ? named(type.tags, "Some")?.element : undefined;
}

const NONE = new Variant<never>("None");

/** A whole input by its name, such as `--n` or `s.csv, row 2, column id`; or a path inside one, such as `.samples[2]`. */
export type DataPlace = string | { readonly source: string; readonly path: string };

/** A function, so that the place's text is built only where there is a problem to report. */
export type Where = () => DataPlace;

/** As in `params.json, at .samples[2]`. */
function showPlace(place: DataPlace): string {
  if (typeof place === "string") return place;
  return place.source === "" ? `at ${place.path}` : `${place.source}, at ${place.path}`;
}

const placed = (where: Where, message: string): string => [showPlace(where()), message].filter(Boolean).join(": ");

/** The place that a step such as `.name` or `[2]` leads to. */
const within =
  (where: Where, step: string): Where =>
  () => {
    const outer = where();
    return typeof outer === "string" ? { source: outer, path: step } : { ...outer, path: outer.path + step };
  };

/** Gives data a type. It notes each problem and goes on, so that all can be reported together. */
export class Converter<Hole> {
  readonly problems: string[] = [];
  #decimalComma = false;

  constructor(private readonly factory: ValueFactory<Hole>) {}

  /** Throws if anything converted so far had a problem. */
  finish(): void {
    if (this.problems.length > 0) throw new ConversionError(this.problems);
  }

  convert(datum: Datum, type: Type, where: Where): ValueWith<Hole> {
    let detail = "";
    try {
      const value = this.#attempt(datum, type, where);
      if (value !== undefined) return value;
    } catch (error) {
      if (!(error instanceof ValueError)) throw error;
      detail = ` (${error.message})`;
    }
    return this.problem(where, `found ${describe(datum)}, but ${wanted(type)} is wanted${detail}`);
  }

  cell(table: Table, row: Row, column: number, type: Type, where: Where): ValueWith<Hole> {
    this.#decimalComma = table.decimalComma;
    const value = this.convert(
      row.cells[column] ?? "",
      type,
      () => `${showPlace(where())}, row ${row.line}, column ${table.columns[column]}`,
    );
    this.#decimalComma = false;
    return value;
  }

  problem(where: Where, problem: string): null {
    this.problems.push(placed(where, problem));
    return null;
  }

  #attempt(datum: Datum, type: Type, where: Where): ValueWith<Hole> | undefined {
    if (type.kind === "sum") return this.#variant(datum, type, where);
    if (datum instanceof Null) return type.kind === "string" ? datum.written : type.kind === "unit" ? null : undefined;
    if (typeof datum === "string") return this.#fromText(datum, type, where);
    if (datum instanceof Table) {
      return type.kind === "list" && type.element.kind === "struct"
        ? this.#rows(datum, type.element, where)
        : undefined;
    }
    if (type.kind === "map") return this.#map(datum, type, where);
    if (isObjectDatum(datum)) return type.kind === "struct" ? this.#struct(datum, type, where) : undefined;
    const item = (each: Datum, at: number, itemType: Type): ValueWith<Hole> =>
      this.convert(each, itemType, within(where, `[${at}]`));
    if (type.kind === "list") return datum.map((each, at) => item(each, at, type.element));
    if (type.kind !== "tuple" || type.items.length !== datum.length) return undefined;
    return datum.map((each, at) => item(each, at, type.items[at] ?? type));
  }

  #fromText(text: string, type: Type, where: Where): ValueWith<Hole> | undefined {
    switch (type.kind) {
      case "string":
        return text;
      case "int":
        return textToInt(text, this.#decimalComma);
      case "float":
        return textToFloat(text, this.#decimalComma);
      case "bool":
        return textToBool(text);
      case "file":
      case "dir":
        return text.trim() === "" ? undefined : this.factory.content(type.kind, text);
      default:
        return /^\s*[[{]/.test(text) ? this.convert(parseJson(text), type, where) : undefined;
    }
  }

  #rows(table: Table, { fields }: StructType, where: Where): ValueWith<Hole> {
    const inHeader = (): string => showPlace(where()) + (table.note ? ` (${table.note})` : "");
    const columns = fields.map((field) => this.#locate(field, fields, table.columns, "column", inHeader));
    return table.rows.map((row) => {
      const cells = fields.map(({ name, type }, at): [string, ValueWith<Hole>] => {
        const column = columns[at];
        return [name, column === undefined ? NONE : this.cell(table, row, column, type, where)];
      });
      return new Map(cells);
    });
  }

  #struct(object: ReadonlyMap<string, Datum>, { fields }: StructType, where: Where): ValueWith<Hole> {
    const entries = fields.map((field): [string, ValueWith<Hole>] => {
      const { name, type } = field;
      const keys = object.has(name) ? [name] : [...object.keys()];
      const key = keys[this.#locate(field, fields, keys, "field", where) ?? -1];
      const datum = key === undefined ? undefined : object.get(key);
      return [name, datum === undefined ? NONE : this.convert(datum, type, within(where, `.${key}`))];
    });
    return new Map(entries);
  }

  #locate(
    { name: field, type }: Field,
    fields: readonly Field[],
    names: readonly string[],
    noun: string,
    where: Where,
  ): number | undefined {
    const matches = matchName(field, names);
    if (matches.length > 1) {
      const rivals = matches.map((at) => quoteString(present(names[at]))).join(" and ");
      this.problem(where, `the ${noun}s ${rivals} could each be ${field}`);
    } else if (matches.length === 0 && !optionalElement(type)) {
      const spare = spareNames(fields, names);
      const hint =
        unicodeHint(field, spare) ||
        suggestion(field, spare) ||
        `; it has ${abridged(names.join(", "), 200) || "none"}`;
      this.problem(where, `there is no ${noun} ${field}${hint}`);
    } else if (matches.length === 0 && unicodeHint(field, names)) {
      const hint = unicodeHint(field, spareNames(fields, names));
      const warning = `there is no ${noun} ${field}, so it is #None${hint}`;
      if (hint) this.factory.warn?.(warning, placed(where, warning));
    }
    return matches[0];
  }

  #map(datum: readonly Datum[] | ReadonlyMap<string, Datum>, type: MapType, where: Where): ValueWith<Hole> | undefined {
    const entries: [ValueWith<Hole>, ValueWith<Hole>][] = [];
    const before = this.problems.length;
    for (const pair of datum) {
      const [key, value, extra] = isArrayDatum(pair) ? pair : [];
      if (key === undefined || value === undefined || extra !== undefined) return undefined;
      const here = within(where, `[${typeof key === "string" ? quoteString(key) : entries.length}]`);
      entries.push([this.convert(key, type.key, here), this.convert(value, type.value, here)]);
    }
    if (this.problems.length > before) return null;
    const map = this.factory.map(type.key, entries);
    if (!holds(type.key, "file", "dir") && map instanceof ValueMap && map.size < entries.length) {
      throw new ValueError("two of its keys are the same");
    }
    return map;
  }

  #variant(datum: Datum, type: SumType, where: Where): ValueWith<Hole> | undefined {
    const inner = optionalElement(type);
    if (inner && (datum instanceof Null || (typeof datum === "string" && datum.trim() === ""))) return NONE;
    const object = typeof datum === "string" && /^\s*\{\s*"(tag|value)"/.test(datum) ? parseJson(datum) : datum;
    const isTagged = isObjectDatum(object) && [...object.keys()].every((key) => key === "tag" || key === "value");
    const [name, element] = isTagged ? [object.get("tag"), object.get("value")] : [datum];
    const names = type.tags.map((tag) => tag.name);
    const matches = typeof name === "string" ? matchName(name.trim().replace(/^#/, ""), names) : [];
    const tag = matches.length === 1 ? type.tags[matches[0] ?? -1] : undefined;
    // A cell that reads "none" is a string like any other, where a string is what the option holds.
    const isBareText =
      inner !== undefined && !isTagged && (inner.kind === "string" ? name !== "None" : tag?.name !== "None");
    if (inner && (!tag || isBareText)) return new Variant("Some", this.convert(datum, inner, where));
    if (!tag?.element)
      return tag && (element === undefined || element instanceof Null) ? new Variant(tag.name) : undefined;
    return element === undefined
      ? undefined
      : new Variant(tag.name, this.convert(element, tag.element, within(where, ".value")));
  }
}

function describe(datum: Datum): string {
  if (typeof datum === "string") return datum === "" ? "nothing" : abridged(quoteString(datum.slice(0, 100)));
  if (datum instanceof Null) return datum.written === "" ? "nothing" : "null";
  if (datum instanceof Table) return "a table, which converts to a list of structs";
  return isArrayDatum(datum) ? `an array of ${datum.length}` : "an object";
}

function wanted(type: Type): string {
  if (type.kind === "int") return "an int";
  if (type.kind === "bool") return "a bool (true, false, yes, no, on, off, 1 or 0)";
  if (type.kind === "file" || type.kind === "dir") return `the path or URL of a ${type.kind}`;
  return type.kind === "float" ? "a float" : type.kind === "string" ? "a string" : abridged(showType(type), 200);
}
