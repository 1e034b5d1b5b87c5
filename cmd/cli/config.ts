/** Reads `millrace.json`. Its values are read as text, by the same rules as flags, so `"mem": "4G"` works. */
import { displayPath } from "../../exec/files/location.ts";
import type { AnyBlockForm, AnyForm, ValueForm } from "../../exec/option-forms.ts";
import { type GivenOptions, RUN_OPTION_LIST } from "../../src/run/options.ts";
import { readData } from "../../src/run/params.ts";
import { suggestion } from "../../util/spelling.ts";
import { matchName } from "../../values/convert.ts";
import { type Datum, isArrayDatum, isObjectDatum, Null } from "../../values/datum.ts";
import { UsageError } from "./errors.ts";
import { readForm } from "./options.ts";

type Forms = Readonly<Record<string, AnyForm>>;

const CONFIG_FORMS: Forms = Object.fromEntries(
  RUN_OPTION_LIST.filter(({ source }) => source !== "flag").map(({ name, form }) => [name, form]),
);

export async function readConfig(path: string): Promise<GivenOptions> {
  const file = displayPath(path, process.cwd());
  return readObject(await readData(file, "json"), CONFIG_FORMS, file);
}

/** Reads the whole file, or the block of that name in it. A null counts as absent. */
function readObject(datum: Datum, forms: Forms, file: string, block?: string): Record<string, unknown> {
  if (!isObjectDatum(datum)) throw new UsageError(`${file}: ${block ?? "it"} must be an object`);
  const prefix = block === undefined ? "" : `${block}.`;
  const names = Object.keys(forms);
  const values: Record<string, unknown> = {};
  for (const [key, value] of datum) {
    const [index] = matchName(key, names);
    const entry = index === undefined ? undefined : Object.entries(forms)[index];
    if (!entry) {
      const hint = suggestion(key, names) || `; there are ${names.join(", ")}`;
      throw new UsageError(`${file}: there is no key ${prefix}${key}${hint}`);
    }
    const [name, form] = entry;
    if (name in values) throw new UsageError(`${file}: ${prefix}${name} is given twice`);
    if (value instanceof Null) values[name] = undefined;
    else if (form.type === "object") values[name] = readBlock(value, form, file, name);
    else values[name] = readValue(value, form, `${file}: ${prefix}${name}`);
  }
  return values;
}

function readBlock(datum: Datum, { fields, isByName }: AnyBlockForm, file: string, name: string): object {
  if (!isByName) return readObject(datum, fields, file, name);
  if (!isObjectDatum(datum)) throw new UsageError(`${file}: ${name} must be an object`);
  const entries = [...datum].filter(([, block]) => !(block instanceof Null));
  return Object.fromEntries(entries.map(([key, block]) => [key, readObject(block, fields, file, `${name}.${key}`)]));
}

function readValue(datum: Datum, form: ValueForm<unknown>, source: string): unknown {
  const isList = form.type === "array";
  if (typeof datum === "string" && (!isList || form.isCommaSeparated)) return readForm(form, [datum], source);
  if (isList && isArrayDatum(datum) && datum.every((item) => typeof item === "string"))
    return readForm(form, datum, source);
  throw new UsageError(`${source} takes ${form.listDescription ?? "one plain value"}`);
}
