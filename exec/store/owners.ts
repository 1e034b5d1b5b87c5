import { randomBytes } from "node:crypto";
import { existsSync, readdirSync, renameSync, rmSync, statSync } from "node:fs";
import { errorCode } from "../files/errors.ts";
import { removeTree } from "../files/remove.ts";
import { Database } from "./database.ts";

export const newOwnerId = (): string => randomBytes(6).toString("hex");

const OWNER_ID = /^[0-9a-f]{12}$/;
const HOUR_MS = 3_600_000;

const openLock = (path: string, readOnly: boolean): Database =>
  new Database(path, { readOnly, patienceMs: 0, fault: (error) => error });

/**
 * Who is using a store. Each writer locks a file of its own for as long as it lives, and the kernel lets go when it
 * dies, so no lock is ever stale. Node cannot lock a file, but SQLite can, over NFS too.
 */
export class Owners {
  constructor(private readonly root: string) {}

  /** Returns the function that ends the ownership. */
  enter(id: string): () => void {
    const path = this.#path(id);
    // It is locked before it has its name, so that nobody can take it for dead.
    const lock = openLock(`${path}.new`, false);
    lock.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE");
    renameSync(`${path}.new`, path);
    return () => {
      lock.exec("ROLLBACK");
      lock.close();
      rmSync(path, { force: true });
    };
  }

  isAlive(id: string): boolean {
    let lock: Database | undefined;
    try {
      if (!existsSync(this.#path(id))) return false;
      lock = openLock(this.#path(id), true);
      lock.exec("PRAGMA schema_version");
      return false;
    } catch (error) {
      return errorCode(error)?.startsWith("SQLITE_BUSY") ?? false;
    } finally {
      lock?.close();
    }
  }

  /** Removes what dead owners left. What will not go yet, say under a task that is still dying, waits for next time. */
  async sweep(): Promise<void> {
    const names = new Set([...readdirSync(`${this.root}/owners`), ...readdirSync(`${this.root}/work`)]);
    for (const name of names) {
      try {
        if (OWNER_ID.test(name) ? this.isAlive(name) : !this.#isAbandonedEntry(name)) continue;
        await removeTree(`${this.root}/work/${name}`);
        rmSync(this.#path(name), { force: true });
      } catch (error) {
        if (errorCode(error) === undefined) throw error;
      }
    }
  }

  #isAbandonedEntry(name: string): boolean {
    return name.endsWith(".new") && statSync(this.#path(name)).mtimeMs < Date.now() - HOUR_MS;
  }

  #path(id: string): string {
    return `${this.root}/owners/${id}`;
  }
}
