import { rmSync } from "node:fs";
import { errorCode } from "../files/errors.ts";
import { type Commits, insertion } from "./commits.ts";
import type { Database } from "./database.ts";
import { entriesOf } from "./entries.ts";
import { OptionalTable } from "./optional-table.ts";
import type { Owners } from "./owners.ts";

const SAVE = insertion("INSERT OR IGNORE", "partial_files", ["owner", "folder"]);

const prefixOf = (owner: string): string => `.millrace-${owner}-`;

/**
 * The temporary files that a process makes in the user's folders. Their names hold the process's random id, and the index
 * lists each folder under that id before a file is made there. So what a killed process left can be found, and nothing
 * else is taken for it.
 */
export class PartialFiles {
  readonly #table: OptionalTable;
  readonly #announced = new Map<string, Promise<void>>();
  #count = 0;

  constructor(
    private readonly index: Database,
    private readonly commits: Commits,
    private readonly owners: Owners,
    private readonly owner: string,
    private readonly isWritable: boolean,
  ) {
    this.#table = new OptionalTable(index, "partial_files", "owner TEXT, folder TEXT, PRIMARY KEY (owner, folder)");
  }

  /** Resolves when temporary files may be made in these folders. One commit serves them all. */
  async announce(folders: readonly string[]): Promise<void> {
    if (!this.isWritable) return;
    const fresh = folders.filter((folder) => !this.#announced.has(folder));
    if (fresh.length > 0) {
      this.#table.create();
      for (const folder of fresh) this.commits.add(SAVE, [this.owner, folder]);
      const committed = this.commits.flush();
      for (const folder of fresh) this.#announced.set(folder, committed);
    }
    await Promise.all(new Set(folders.map((folder) => this.#announced.get(folder))));
  }

  /** A new path for a temporary file. */
  async pathIn(folder: string): Promise<string> {
    await this.announce([folder]);
    return `${folder}/${prefixOf(this.owner)}${this.#count++}`;
  }

  /** Removes what dead processes left. What the system refuses, such as another user's files, waits for the next sweep. */
  sweep(): void {
    for (const [owner] of this.#table.rows<[string]>("SELECT DISTINCT owner FROM partial_files")) {
      if (owner === this.owner || this.owners.isAlive(owner)) continue;
      const folders = this.index.column<string>("SELECT folder FROM partial_files WHERE owner = ?", owner);
      if (folders.filter((folder) => !clear(folder, owner)).length === 0) this.#forget(owner);
    }
  }

  /** To be called when this process has ended all its writes. */
  close(): void {
    if (this.#announced.size > 0) this.#forget(this.owner);
  }

  #forget(owner: string): void {
    this.index.run("DELETE FROM partial_files WHERE owner = ?", owner);
  }
}

function clear(folder: string, owner: string): boolean {
  try {
    for (const entry of entriesOf(folder))
      if (entry.isFile() && entry.name.startsWith(prefixOf(owner))) rmSync(`${folder}/${entry.name}`, { force: true });
    return true;
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    return false;
  }
}
