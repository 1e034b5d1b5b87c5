/** A batch sheet as rows of params. */

import { someOf } from "../../util/words.ts";
import { ConversionError, type Converter, matchName, optionalElement } from "../../values/convert.ts";
import type { Row, Table } from "../../values/datum.ts";
import type { CheckedModule, CheckedParam } from "../check/context.ts";
import { isRequired } from "../check/params.ts";
import type { Frame, Lazy } from "../eval/site.ts";
import { Refusal } from "../syntax/diagnostic.ts";
import { checkParams, converterFor, type GivenParams, noSuchParam, paramCalled, validator } from "./params.ts";

export interface BatchRow {
  /** Its cell in the column `id`, or else its first. */
  readonly id: string;
  /** The id, made unique in its sheet. */
  readonly name: string;
  readonly row: Row;
}

export class SheetRows {
  readonly rows: readonly BatchRow[];
  readonly warnings: string[] = [];
  readonly #columns = new Map<CheckedParam, number>();

  /** Checks the whole sheet. In Reflow's form the first column is only the run id, whatever its header says. */
  constructor(
    private readonly module: CheckedModule,
    private readonly table: Table,
    readonly source: string,
    form: "params" | "reflow",
    private readonly shared: GivenParams,
  ) {
    this.warnings.push(...table.warnings.map((warning) => `${source}: ${warning}`));
    const converter = validator();
    for (const [at, header] of table.columns.entries()) {
      if (at === 0 && form === "reflow") continue;
      if (header === "" && table.rows.every(({ cells }) => !cells[at])) continue;
      const param = paramCalled(module, header);
      const report = (problem: string): null =>
        converter.problem(() => `${source}, column ${at + 1}`, problem + (table.note ? ` (${table.note})` : ""));
      if (header === "") report("it has no header");
      else if (!param) report(noSuchParam(module, header, table.columns));
      else if (this.#columns.has(param)) report(`${param.name} has a column already`);
      else this.#columns.set(param, at);
    }
    const supplied = new Set(Array.from(this.#columns.keys(), ({ name }) => name));
    for (const param of module.params) {
      if (isRequired(param) && !supplied.has(param.name) && !shared.has(param.name))
        converter.problem(() => source, `no column gives the param ${param.name}`);
    }
    if (converter.problems.length === 0) checkParams(module, shared, supplied);
    for (const row of table.rows) this.#convert(row, () => converter);
    if (converter.problems.length > 0) throw new Refusal(new ConversionError(converter.problems).message);
    const idColumn = matchName("id", table.columns)[0] ?? Math.min(...this.#columns.values());
    this.rows = this.#nameRows(table.rows, form === "reflow" ? 0 : idColumn, form);
  }

  /** The params that the row itself gives. */
  values({ row }: BatchRow, frame: Frame): [string, Lazy][] {
    return this.#convert(row, (param) => converterFor(this.module, param, frame));
  }

  #convert<Hole extends Lazy>(row: Row, converter: (param: CheckedParam) => Converter<Hole>): [string, Lazy][] {
    return [...this.#columns].flatMap(([param, column]): [string, Lazy][] => {
      // A flag wins over a cell. An empty cell asks for the default, unless it is a value of the type: `""` or `#None`.
      const isEmptyValue = param.type.kind === "string" || optionalElement(param.type) !== undefined;
      if (this.shared.has(param.name) || (row.cells[column] === "" && param.node.default && !isEmptyValue)) return [];
      return [[param.name, converter(param).cell(this.table, row, column, param.type, () => this.source)]];
    });
  }

  #nameRows(rows: readonly Row[], column: number, form: "params" | "reflow"): BatchRow[] {
    const taken = new Set<string>();
    const repeated = new Set<string>();
    const named = rows.map((row): BatchRow => {
      const id = row.cells[column] || `row ${row.line}`;
      let name = id;
      while (taken.has(name)) name = `${name} (row ${row.line})`;
      if (name !== id) repeated.add(id);
      taken.add(name);
      return { id, name, row };
    });
    if (repeated.size > 0 && form === "reflow") {
      this.warnings.push(`${this.source}: run ids repeat (${someOf([...repeated])}); every row runs all the same`);
    }
    for (const { name } of this.#columns.keys())
      if (this.shared.has(name)) this.warnings.push(`${name} is given for all rows, so its column is not used`);
    if (rows.length === 0) this.warnings.push(`${this.source} has a header and no rows`);
    return named;
  }
}
