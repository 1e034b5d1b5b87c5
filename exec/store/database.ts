import { createRequire } from "node:module";
import { pathToFileURL } from "node:url";
import type Libsql from "libsql";
import { present } from "../../util/present.ts";
import { errorCode } from "../files/errors.ts";

export type SqlValue = string | number | null;

/** The items of a parameter that is a JSON array, as in `WHERE key IN ${LIST}`. */
export const LIST = "(SELECT value FROM json_each(?))";

let driver: typeof Libsql | undefined;

function loadDriver(): typeof Libsql {
  // libsql asks for a process report to learn which libc this is, and a full report looks up every socket's host name.
  if (process.report) Object.assign(process.report, { excludeNetwork: true });
  return createRequire(import.meta.url)("libsql");
}

export interface DatabaseOptions {
  readonly readOnly: boolean;
  /** Nothing can write to it, so it needs no locks and no files beside it. */
  readonly immutable?: boolean;
  /** How long to wait for another process's lock. */
  readonly timeoutMs: number;
  /** Turns SQLite's errors into the ones to throw. */
  readonly fault: (error: unknown) => unknown;
}

/**
 * The one place that knows the SQLite driver. A call costs some 13 µs and each row more, so callers move many rows
 * as one JSON value, through `json_each` and `json_group_array`.
 *
 * All SQL is in this folder, behind named queries. The tag below makes the linter refuse an import from anywhere else.
 * @package
 */
export class Database {
  readonly #connection: Libsql.Database;
  readonly #statements = new Map<string, Libsql.Statement>();
  readonly #fault: DatabaseOptions["fault"];

  /** With no path, the database is in memory. */
  constructor(path: string | undefined, { readOnly, immutable, timeoutMs, fault }: DatabaseOptions) {
    driver ??= loadDriver();
    this.#fault = fault;
    const name =
      path === undefined
        ? ":memory:"
        : `${pathToFileURL(path)}?mode=${readOnly ? "ro" : "rwc"}${immutable ? "&immutable=1" : ""}`;
    try {
      this.#connection = new driver(name, { timeout: timeoutMs });
    } catch (error) {
      throw fault(
        errorCode(error) ? error : Object.assign(new Error("cannot open its index"), { code: "SQLITE_CANTOPEN" }),
      );
    }
  }

  /** Runs statements that take no parameters. */
  exec(sql: string): void {
    this.#guard(() => this.#connection.exec(sql));
  }

  /** Gives the number of rows changed. */
  run(sql: string, ...parameters: SqlValue[]): number {
    return this.#guard(() => this.#prepare(sql).run(parameters).changes);
  }

  /** The caller vouches for the columns' types. */
  rows<Row extends SqlValue[]>(sql: string, ...parameters: SqlValue[]): Row[] {
    // Not `get`, which in this driver can answer with the row of an earlier call.
    return this.#guard(() => this.#prepare(sql).raw().all(parameters) as Row[]);
  }

  /** The first column of every row. */
  column<Cell extends SqlValue>(sql: string, ...parameters: SqlValue[]): Cell[] {
    return this.rows<[Cell]>(sql, ...parameters).map(([cell]) => cell);
  }

  /** The first column of the first row. Undefined if there is no row, or the cell is NULL. */
  cell<Cell extends string | number>(sql: string, ...parameters: SqlValue[]): Cell | undefined {
    return this.rows<[Cell | null]>(sql, ...parameters)[0]?.[0] ?? undefined;
  }

  /** The first column of the first row, parsed as JSON. The caller vouches for its type. */
  json<T>(sql: string, ...parameters: SqlValue[]): T | undefined {
    const text = this.cell<string>(sql, ...parameters);
    return text === undefined ? undefined : this.parse(text);
  }

  /** Parses JSON that came from this database. */
  parse<T>(text: string): T {
    try {
      return JSON.parse(text);
    } catch {
      throw this.#fault(Object.assign(new Error("a row is not JSON"), { code: "SQLITE_CORRUPT" }));
    }
  }

  /** The value of a pragma that is a number. */
  pragma(name: "user_version" | "page_count" | "freelist_count"): number {
    return present(this.cell<number>(`PRAGMA ${name}`));
  }

  /** Gives unused pages back to the file system. Other writers wait until it is done. */
  vacuum(): void {
    this.exec("VACUUM");
  }

  transaction<T>(work: () => T): T {
    this.exec("BEGIN IMMEDIATE");
    try {
      const result = work();
      this.exec("COMMIT");
      return result;
    } catch (error) {
      if (this.#connection.inTransaction) this.exec("ROLLBACK");
      throw error;
    }
  }

  close(): void {
    this.#statements.clear();
    this.#connection.close();
  }

  #prepare(sql: string): Libsql.Statement {
    let statement = this.#statements.get(sql);
    if (!statement) {
      statement = this.#connection.prepare(sql);
      this.#statements.set(sql, statement);
    }
    return statement;
  }

  #guard<T>(call: () => T): T {
    try {
      return call();
    } catch (error) {
      // A statement that failed may be left half-run.
      this.#statements.clear();
      throw this.#fault(error);
    }
  }
}
