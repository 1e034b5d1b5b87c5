import type { ContentHash } from "../../values/file.ts";
import { type Commits, insertion } from "./commits.ts";
import { type Database, LIST } from "./database.ts";
import { OptionalTable } from "./optional-table.ts";

const COLUMNS = ["path", "hash", "stamp", "link_inode", "folder", "sources"];
const SAVE = insertion("REPLACE", "out_files", COLUMNS);
const SELECT = `SELECT ${COLUMNS.join(", ")} FROM out_files`;

type Row = [string, ContentHash, string | null, string | null, string | null, string | null];

/** The result that a file was written as part of. */
export interface ResultFolder {
  /** The real path of the folder that `-o` named. */
  readonly folder: string;
  /** The absolute paths of the program and, for a batch, its sheet. They tell apart those who share a folder. */
  readonly sources: readonly string[];
}

export interface WrittenFile {
  /** With the links among its folders resolved. */
  readonly path: string;
  readonly hash: ContentHash;
  /** While the file has this stamp, it has that hash. */
  readonly stamp: string | undefined;
  /** Its inode, if it was written as a hard link to an object. */
  readonly linkInode: string | undefined;
  /** Undefined for a `Copy`. */
  readonly result: ResultFolder | undefined;
}

/** What `-o`, `export` and `Copy` last wrote to each path, which tells an earlier result from a file of the user's. */
export class WrittenFiles {
  readonly #table: OptionalTable;
  /** What this process has saved, which may not be committed yet. */
  readonly #saved = new Map<string, WrittenFile>();

  constructor(
    private readonly index: Database,
    private readonly commits: Commits,
    private readonly isWritable: boolean,
  ) {
    const columns = "path TEXT PRIMARY KEY, hash TEXT NOT NULL, stamp TEXT, link_inode TEXT, folder TEXT, sources TEXT";
    this.#table = new OptionalTable(index, "out_files", columns);
  }

  at(path: string): WrittenFile | undefined {
    return this.#saved.get(path) ?? this.#table.rows<Row>(`${SELECT} WHERE path = ?`, path).map(this.#fromRow)[0];
  }

  /** The files at any depth in a folder, in order of path. Those of the last moments may be left out. */
  below(folder: string): WrittenFile[] {
    // The paths below `/a` sort between `/a/` and `/a0`, since "0" is the character after "/".
    const sql = `${SELECT} WHERE path > ?1 || '/' AND path < ?1 || '0' ORDER BY path`;
    return this.#table
      .rows<Row>(sql, folder.replace(/\/$/, ""))
      .map((row) => this.#saved.get(row[0]) ?? this.#fromRow(row));
  }

  save(file: WrittenFile): void {
    const { path, hash, stamp = null, linkInode = null, result } = file;
    this.#saved.set(path, file);
    if (!this.isWritable) return;
    this.#table.create();
    const sources = result ? JSON.stringify(result.sources) : null;
    this.commits.add(SAVE, [path, hash, stamp, linkInode, result?.folder ?? null, sources]);
  }

  paths(): string[] {
    return this.#table.rows<[string]>("SELECT path FROM out_files").flat();
  }

  forget(paths: readonly string[]): void {
    for (const path of paths) this.#saved.delete(path);
    if (paths.length > 0 && this.isWritable)
      this.index.run(`DELETE FROM out_files WHERE path IN ${LIST}`, JSON.stringify(paths));
  }

  readonly #fromRow = ([path, hash, stamp, linkInode, folder, sources]: Row): WrittenFile => ({
    path,
    hash,
    stamp: stamp ?? undefined,
    linkInode: linkInode ?? undefined,
    result: folder === null || sources === null ? undefined : { folder, sources: this.index.parse(sources) },
  });
}
