import type { Type } from "../types/type.ts";
import { formatGeneral } from "./decimal.ts";
import type { FileValue } from "./file.ts";
import { asDir, asFile, asFloat, asList, asMap, asVariant, elementOf, fieldOf, itemOf } from "./narrow.ts";
import { entriesByKey } from "./order.ts";
import { listed, printValue } from "./print.ts";
import type { Value } from "./value.ts";

/** As in JavaScript. */
const EXPONENT_FROM = 21;

/** A value as JSON text, in which numbers keep all their digits. */
export function toJson(value: Value, type: Type): string {
  switch (type.kind) {
    case "float":
      return formatGeneral(asFloat(value), -1, EXPONENT_FROM);
    case "string":
      return JSON.stringify(value);
    case "file":
      return fileJson(asFile(value));
    case "dir":
      return object(asDir(value).entries(), ([path, file]) => member(path, fileJson(file)));
    case "list":
      return array(asList(value), (element) => toJson(element, type.element));
    case "tuple":
      return array(type.items, (item, at) => toJson(itemOf(value, at), item));
    case "map": {
      const entries = entriesByKey(asMap(value), type.key);
      return type.key.kind === "string" || type.key.kind === "bottom"
        ? object(entries, ([key, held]) => member(String(key), toJson(held, type.value)))
        : array(entries, ([key, held]) => `[${toJson(key, type.key)},${toJson(held, type.value)}]`);
    }
    case "struct":
    case "module":
      return object(type.fields, (field) => member(field.name, toJson(fieldOf(value, field.name), field.type)));
    case "sum": {
      const element = elementOf(value, type);
      return `{"tag":${JSON.stringify(asVariant(value).tag)}${element ? `,"value":${toJson(...element)}` : ""}}`;
    }
    case "func":
    case "data":
      return JSON.stringify(printValue(value, type));
    default:
      return String(value);
  }
}

const fileJson = ({ hash, size }: FileValue): string => `{"digest":"sha256:${hash}","size":${size}}`;
const member = (name: string, json: string): string => `${JSON.stringify(name)}:${json}`;
const array = <T>(items: readonly T[], json: (item: T, at: number) => string): string =>
  `[${listed(items, json, ",")}]`;
const object = <T>(items: readonly T[], json: (item: T) => string): string => `{${listed(items, json, ",")}}`;
