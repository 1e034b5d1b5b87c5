import { printParseErrorCode, visit } from "jsonc-parser";
import { present } from "../util/present.ts";
import { withCommas } from "../util/words.ts";
import { type Datum, Null } from "./datum.ts";
import { ValueError } from "./error.ts";
import { LIMITS } from "./limits.ts";

const NULL = new Null();

/** Numbers stay the text that was written. Comments and trailing commas are allowed, and a repeated key is not. */
export function parseJson(text: string): Datum {
  const top: Datum[] = [];
  const open: (Datum[] | Map<string, Datum>)[] = [top];
  let key = "";
  let parts = 0;
  const refuse = (problem: string, offset: number): never => {
    const before = text.slice(0, offset).split("\n");
    throw new ValueError(`line ${before.length}, column ${present(before.at(-1)).length + 1}: ${problem}`);
  };
  const add = (datum: Datum, offset: number): void => {
    if (++parts > LIMITS.dataParts) refuse(`data can have ${withCommas(LIMITS.dataParts)} parts at most`, offset);
    const holder = open.at(-1);
    if (holder instanceof Map) holder.set(key, datum);
    else holder?.push(datum);
  };
  const begin = (holder: Datum[] | Map<string, Datum>, offset: number): void => {
    add(holder, offset);
    if (open.push(holder) > LIMITS.nesting) refuse(`data can nest ${LIMITS.nesting} deep at most`, offset);
  };
  const wellFormed = (string: string, offset: number): string =>
    /\p{Surrogate}/u.test(string) ? refuse("a \\u escape is half of a surrogate pair", offset) : string;
  visit(
    text,
    {
      onObjectBegin: (offset) => begin(new Map(), offset),
      onArrayBegin: (offset) => begin([], offset),
      onObjectEnd: () => void open.pop(),
      onArrayEnd: () => void open.pop(),
      onObjectProperty: (name, offset) => {
        const holder = open.at(-1);
        if (holder instanceof Map && holder.has(name)) refuse(`the key ${JSON.stringify(name)} is given twice`, offset);
        key = wellFormed(name, offset);
      },
      onLiteralValue: (value: unknown, offset, length) => {
        if (typeof value === "string") add(wellFormed(value, offset), offset);
        else add(value === null ? NULL : text.slice(offset, offset + length), offset);
      },
      onError: (code, offset) => {
        const words = printParseErrorCode(code).replace(/\B[A-Z]/g, " $&");
        refuse(`not valid JSON: ${words.toLowerCase()}`, offset);
      },
    },
    { allowTrailingComma: true },
  );
  return top[0] ?? NULL;
}
