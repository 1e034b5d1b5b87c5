/** `millrace/values`. These exports are public API, and must stay compatible. */
export { formatGeneral as formatFloat, parseFloatText as parseFloat } from "./decimal.ts";
export { digestOf, entriesByDigest as entriesOf, type Hasher, writeDigest } from "./digest.ts";
export { Dir, DirBuilder, sumDirs } from "./dir.ts";
export { Env } from "./env.ts";
export { ValueError } from "./error.ts";
export { type ContentHash, FileValue } from "./file.ts";
export { Float } from "./float.ts";
export { toJson } from "./json.ts";
export { lookUp, mapFrom } from "./map.ts";
export { compareValues, valuesEqual } from "./order.ts";
export { printValue } from "./print.ts";
export { type Value, type ValueMap, Variant } from "./value.ts";
