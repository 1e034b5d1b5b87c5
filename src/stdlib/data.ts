import { toJson } from "../../values/json.ts";
import { asFile, present } from "../../values/narrow.ts";
import { Parsed } from "../../values/value.ts";
import { type DataFormat, parseData } from "../data/parse.ts";
import { fileName, readAs } from "./files.ts";
import type { PerFunction } from "./modules.ts";
import type { Implementation } from "./native.ts";

const reader =
  (format: DataFormat): Implementation =>
  ([value], { site }) => {
    const file = asFile(value);
    return readAs(file, site, async (bytes) => new Parsed(await parseData(bytes, format), file, fileName(file)));
  };

export const DATA_FUNCTIONS: PerFunction<"$/data", Implementation> = {
  JSON: reader("json"),
  YAML: reader("yaml"),
  CSV: reader("csv"),
  ToJSON: ([value], { types }) => toJson(present(value), present(types[0])),
};
