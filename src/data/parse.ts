import type { Datum } from "../../values/datum.ts";
import { parseJson } from "../../values/parse-json.ts";
import { decodeText, withPlainNewlines } from "./decode.ts";

export type DataFormat = "json" | "yaml" | "csv";

/** Reads a data file as people save it. The error is a `ValueError` that completes "FILE: ...". */
export async function parseData(bytes: Uint8Array, format: DataFormat): Promise<Datum> {
  const text = withPlainNewlines(decodeText(bytes, true).text);
  if (format === "json") return parseJson(text);
  // The larger parsers are loaded only by the runs that use them.
  return format === "csv" ? (await import("./sheet.ts")).parseSheet(text) : (await import("./yaml.ts")).parseYaml(text);
}
