/**
 * Data from outside, before it has a type. Every scalar is the text that was written, since the type that it is
 * converted to decides what it means.
 */
export type Datum = string | Null | readonly Datum[] | ReadonlyMap<string, Datum> | Table;

/** JSON's and YAML's null. In YAML, `written` may be `~`, `null` or nothing, and a string may keep it. */
export class Null {
  constructor(readonly written?: string) {}
}

export interface Row {
  /** As a spreadsheet or an editor counts it. */
  readonly line: number;
  readonly cells: readonly string[];
}

export class Table {
  constructor(
    readonly columns: readonly string[],
    readonly rows: readonly Row[],
    /** Whether `1,5` may mean one and a half. */
    readonly decimalComma: boolean,
    /** What was assumed in finding the header, for an error about the columns. */
    readonly note?: string,
    /** What its reader must be told, such as rows that were left out. Each completes "FILE: ...". */
    readonly warnings: readonly string[] = [],
  ) {}
}

export const isArrayDatum = (datum: Datum): datum is readonly Datum[] => Array.isArray(datum);
export const isObjectDatum = (datum: Datum): datum is ReadonlyMap<string, Datum> => datum instanceof Map;
