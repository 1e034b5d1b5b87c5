import type { ContentHash } from "../../values/file.ts";
import type { TaskKey } from "../task.ts";
import { type Database, LIST } from "./database.ts";

/** Enough to show that a prefix is ambiguous. */
const MAX_MATCHES = 50;

/** The columns of JSON in which a content hash can be a string. */
const DOCUMENTS = {
  results: { table: "results", column: "result" },
  descriptions: { table: "tasks", column: "description" },
  trees: { table: "trees", column: "entries" },
  runs: { table: "run_parts", column: "body" },
} as const;

export type Documents = keyof typeof DOCUMENTS;

/** Selects the distinct values, at any depth of these documents, for which a condition on `atom` holds. */
function atomsOf(documents: Documents, condition: string): string {
  const { table, column } = DOCUMENTS[documents];
  return `SELECT DISTINCT atom FROM ${table}, json_tree(${column}) WHERE json_valid(${column}) AND ${condition}`;
}

/** Looks for ids and hashes across the tables of the index. Every `prefix` is lower-case hex. */
export class Search {
  constructor(private readonly index: Database) {}

  runIds(prefix: string): string[] {
    return this.#startingWith("SELECT id FROM runs WHERE id GLOB ?", prefix);
  }

  /** For each value digest with this prefix, the last run that gave it. */
  runIdsByDigest(prefix: string): string[] {
    const sql = `
      SELECT id FROM runs
      WHERE number IN (SELECT max(number) FROM runs WHERE digest GLOB 'sha256:' || ? GROUP BY digest)`;
    return this.#startingWith(sql, prefix);
  }

  taskKeys(prefix: string): TaskKey[] {
    const sql = "SELECT key FROM tasks WHERE key GLOB ?1 UNION SELECT key FROM results WHERE key GLOB ?1";
    return this.#startingWith(sql, prefix);
  }

  /** The hashes of local files and URLs. */
  outsideHashes(prefix: string): ContentHash[] {
    const sql = "SELECT hash FROM local_files WHERE hash GLOB ?1 UNION SELECT hash FROM urls WHERE hash GLOB ?1";
    return this.#startingWith(sql, prefix);
  }

  /** This reads every one of the documents. */
  hashesIn(documents: Documents, prefix: string): ContentHash[] {
    const isHash = "length(atom) = 64 AND atom NOT GLOB '*[^0-9a-f]*'";
    return this.#startingWith(atomsOf(documents, `atom GLOB ? AND ${isHash}`), prefix);
  }

  /** Those of these hashes that a result, a run's record, a dir's listing or a URL has. This reads most of the index. */
  mentioned(hashes: ReadonlySet<string>): Set<string> {
    const queries = [
      atomsOf("results", `atom IN ${LIST}`),
      atomsOf("runs", `atom IN ${LIST}`),
      atomsOf("trees", `atom IN ${LIST}`),
      `SELECT hash FROM urls WHERE hash IN ${LIST}`,
    ];
    const found = new Set<string>();
    for (const sql of queries) {
      if (found.size === hashes.size) break;
      for (const hash of this.index.column<string>(sql, JSON.stringify([...hashes]))) found.add(hash);
    }
    return found;
  }

  #startingWith<Match extends string>(sql: string, prefix: string): Match[] {
    return this.index.column<Match>(`${sql} LIMIT ${MAX_MATCHES}`, `${prefix}*`);
  }
}
