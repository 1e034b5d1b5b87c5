/** `$/strings`, `$/regexp` and `$/path`: functions from text to text. */

import { formatGeneral, parseFloatText } from "../../values/decimal.ts";
import { ValueError } from "../../values/error.ts";
import { checkListLength, checkStringLength, joinPieces, LIMITS, parseInteger } from "../../values/limits.ts";
import { asFloat, asInt, asList, asString } from "../../values/narrow.ts";
import { compareStrings } from "../../values/strings.ts";
import type { Value } from "../../values/value.ts";
import { reserve } from "../eval/memory.ts";
import type { PerFunction } from "./modules.ts";
import type { Implementation } from "./native.ts";
import { baseName, cleanPath, extension, folderName, stem } from "./text/paths.ts";
import { quoted } from "./text/quoted.ts";
import { captures, compileRegexp, replacedPieces } from "./text/regexps.ts";
import { shellWords } from "./text/shell-words.ts";

/** For a function whose arguments are all strings. */
const ofTexts =
  (step: (a: string, b: string, c: string) => Value): Implementation =>
  ([a = "", b = "", c = ""]) =>
    accounted(step(asString(a), asString(b), asString(c)));

function accounted(result: Value): Value {
  if (typeof result === "string") checkStringLength(result.length);
  if (Array.isArray(result)) checkListLength(result.length);
  if (typeof result === "string" || Array.isArray(result))
    reserve(typeof result === "string" ? result.length >> 4 : result.length);
  return result;
}

/** Stops one past the limit on lists, which is then reported. */
export function split(text: string, separator: string | RegExp): string[] {
  const parts = text.split(separator === "" ? /(?![\udc00-\udfff])/ : separator, LIMITS.listLength + 1);
  checkListLength(parts.length);
  return parts;
}

function chunk(text: string, maxBytes: bigint): string[] {
  if (maxBytes < 4n)
    throw new ValueError(`Chunk needs a size of 4 bytes or more, to fit any character, but has ${maxBytes}`);
  const bytes = Buffer.from(text);
  const chunks: string[] = [];
  let start = 0;
  do {
    let end = Math.min(bytes.length, start + Number(maxBytes));
    while (((bytes[end] ?? 0) & 0xc0) === 0x80) end--;
    checkListLength(chunks.push(bytes.toString("utf8", start, end)));
    start = end;
  } while (start < bytes.length);
  return chunks;
}

function refuse(text: string, wanted: string): never {
  throw new ValueError(`${quoted(text)} is not ${wanted}`);
}

/** Unicode's White_Space, as in Go. JavaScript's own class has U+FEFF and lacks U+0085. */
const SPACE = /[\t-\r \x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]/;
const SPACES = new RegExp(`${SPACE.source}+`);

function trim(text: string): string {
  let start = 0;
  let end = text.length;
  while (start < end && SPACE.test(text.charAt(start))) start++;
  while (start < end && SPACE.test(text.charAt(end - 1))) end--;
  return text.slice(start, end);
}

const replace = (text: string, old: string, replacement: string): string =>
  joinPieces(old === "" ? ["", ...split(text, ""), ""] : split(text, old), replacement);

export const STRINGS: PerFunction<"$/strings", Implementation> = {
  Split: ofTexts(split),
  Fields: ofTexts((text) => split(text, SPACES).filter(Boolean)),
  Words: ofTexts(shellWords),
  Chunk: ([text, maxBytes]) => accounted(chunk(asString(text), asInt(maxBytes))),
  Join: ([texts, separator]) => accounted(joinPieces(asList(texts).map(asString), asString(separator))),
  Sort: ([texts]) => asList(texts).map(asString).sort(compareStrings),
  Contains: ofTexts((text, part) => text.includes(part)),
  HasPrefix: ofTexts((text, prefix) => text.startsWith(prefix)),
  HasSuffix: ofTexts((text, suffix) => text.endsWith(suffix)),
  Replace: ofTexts((text, old, replacement) =>
    text === "" && old === "" ? replacement : replace(text, old, replacement),
  ),
  Trim: ofTexts(trim),
  TrimPrefix: ofTexts((text, prefix) => (text.startsWith(prefix) ? text.slice(prefix.length) : text)),
  TrimSuffix: ofTexts((text, suffix) => (text.endsWith(suffix) ? text.slice(0, text.length - suffix.length) : text)),
  ToLower: ofTexts((text) => text.toLowerCase()),
  ToUpper: ofTexts((text) => text.toUpperCase()),
  FromInt: ([int]) => String(asInt(int)),
  FromFloat: ([float, digits]) => formatGeneral(asFloat(float), Number(asInt(digits))),
  ToInt: ofTexts((text) =>
    /^[+-]?\d+$/.test(text) ? parseInteger(text) : refuse(text, "an int; `as int` also takes spaces around one"),
  ),
  ToFloat: ofTexts((text) => parseFloatText(text) ?? refuse(text, "a number")),
};

export const REGEXP: PerFunction<"$/regexp", Implementation> = {
  Match: ofTexts((text, pattern) => compileRegexp(pattern).matcher(text).find()),
  Groups: ofTexts(
    (text, pattern) => captures(compileRegexp(pattern), text) ?? refuse(text, `matched by ${quoted(pattern)}`),
  ),
  Replace: ofTexts((text, pattern, template) => joinPieces(replacedPieces(compileRegexp(pattern), text, template))),
};

export const PATH: PerFunction<"$/path", Implementation> = {
  Base: ofTexts(baseName),
  Dir: ofTexts(folderName),
  Ext: ofTexts(extension),
  Stem: ofTexts(stem),
  Join: ([parts]) => accounted(joinPieces(asList(parts).map(asString).filter(Boolean), "/")),
  Clean: ofTexts(cleanPath),
  IsAbs: ofTexts((path) => path.startsWith("/")),
};
