import { present } from "../../util/present.ts";
import { Table } from "../../values/datum.ts";
import { toJson } from "../../values/json.ts";
import { asFile } from "../../values/narrow.ts";
import { Parsed } from "../../values/value.ts";
import { type DataFormat, parseData } from "../data/parse.ts";
import { fileName, readAs } from "./files.ts";
import type { PerFunction } from "./modules.ts";
import type { Implementation } from "./native.ts";

const reader =
  (format: DataFormat): Implementation =>
  ([value], { site }) => {
    const file = asFile(value);
    return readAs(file, site, async (bytes) => {
      const datum = await parseData(bytes, format);
      const name = fileName(file);
      for (const warning of datum instanceof Table ? datum.warnings : []) {
        const message = `${name}: ${warning}`;
        site.warnOnce(message, message);
      }
      return new Parsed(datum, file, name);
    });
  };

export const DATA_FUNCTIONS: PerFunction<"$/data", Implementation> = {
  JSON: reader("json"),
  YAML: reader("yaml"),
  CSV: reader("csv"),
  ToJSON: ([value], { types }) => toJson(present(value), present(types[0])),
};
