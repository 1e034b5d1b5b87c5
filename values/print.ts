import type { Type } from "../types/type.ts";
import { present } from "../util/present.ts";
import { formatGeneral } from "./decimal.ts";
import type { FileValue } from "./file.ts";
import { joinPieces } from "./limits.ts";
import { asDir, asFile, asFloat, asList, asMap, asString, asVariant, elementOf, fieldOf, itemOf } from "./narrow.ts";
import { entriesByKey } from "./order.ts";
import type { Value } from "./value.ts";

/** A value as `run` and `show` give it. */
export function printValue(value: Value, type: Type): string {
  switch (type.kind) {
    case "float":
      return formatGeneral(asFloat(value), 10);
    case "string":
      return quoteString(asString(value));
    case "unit":
      return "()";
    case "file":
      return printFile(asFile(value));
    case "dir":
      return `dir(${listed(asDir(value).entries(), ([path, file]) => `${quoteString(path)}: ${printFile(file)}`)})`;
    case "list":
      return `[${listed(asList(value), (element) => printValue(element, type.element))}]`;
    case "tuple":
      return `(${listed(type.items, (item, at) => printValue(itemOf(value, at), item))})`;
    case "map": {
      const entries = entriesByKey(asMap(value), type.key);
      return `[${listed(entries, ([key, held]) => `${printValue(key, type.key)}: ${printValue(held, type.value)}`) || ":"}]`;
    }
    case "struct":
      return `{${listed(type.fields, ({ name, type }) => `${name}: ${printValue(fieldOf(value, name), type)}`)}}`;
    case "module":
      return `module{${listed(type.fields, ({ name, type }) => `val ${name} = ${printValue(fieldOf(value, name), type)}`, "; ")}}`;
    case "sum": {
      const element = elementOf(value, type);
      return `#${asVariant(value).tag}${element ? `(${printValue(...element)})` : ""}`;
    }
    case "func":
      return "func(?)";
    case "data":
      return "data(?)";
    default:
      return String(value);
  }
}

const printFile = ({ hash, size }: FileValue): string => `file(sha256=${hash}, size=${size})`;

/** Prints the items one at a time, so that a value past the limit on strings is refused early. */
export function listed<T>(items: readonly T[], print: (item: T, at: number) => string, separator = ", "): string {
  return joinPieces(printEach(items, print), separator);
}

function* printEach<T>(items: readonly T[], print: (item: T, at: number) => string): Generator<string> {
  for (const [at, item] of items.entries()) yield print(item, at);
}

const ESCAPES: Readonly<Record<string, string>> = {
  "\x07": "\\a",
  "\b": "\\b",
  "\f": "\\f",
  "\n": "\\n",
  "\r": "\\r",
  "\t": "\\t",
  "\v": "\\v",
  '"': '\\"',
  "\\": "\\\\",
};

/** As Go's `%q`. */
export const quoteString = (text: string): string =>
  `"${PLAIN_ASCII.test(text) ? text : text.replace(/["\\]|[^\p{L}\p{M}\p{N}\p{P}\p{S} ]/gu, escaped)}"`;

/** Spares most runs the milliseconds that it takes to compile Unicode classes. */
const PLAIN_ASCII = /^[ !#-[\]-~]*$/;

function escaped(char: string): string {
  const point = present(char.codePointAt(0));
  const [prefix, width] = point < 0x80 ? ["x", 2] : point < 0x10000 ? ["u", 4] : ["U", 8];
  return ESCAPES[char] ?? `\\${prefix}${point.toString(16).padStart(width, "0")}`;
}
