import { randomBytes } from "node:crypto";
import { lstatSync, renameSync, rmSync } from "node:fs";
import { removeTree } from "../files/remove.ts";
import { Database } from "./database.ts";
import { entriesOf, isAbsent, tryCleaning } from "./entries.ts";
import { createDatabaseFile } from "./modes.ts";

export const newOwnerId = (): string => randomBytes(6).toString("hex");

/** A file in a work folder. A batch job that uses inputs from that folder has a hard link to it, which keeps the folder. */
export const HOLD_FILE = "hold";

const OWNER_ID = /^[0-9a-f]{12}$/;
const LOCK_DRAFT = /^[0-9a-f]{12}\.new$/;
/** All that release 0.1 put in a work folder. It removed its lock even if the folder stayed. */
const OLD_WORK_ENTRY = /^(tasks-[0-9A-Za-z]{6}|(incoming|outgoing)-\d+|millrace-shared-[0-9a-f]{16})$/;
const HOUR_MS = 3_600_000;

const openLock = (path: string, readOnly: boolean): Database =>
  new Database(path, { readOnly, timeoutMs: 0, fault: (error) => error });

/**
 * Who is using a store. Each writer locks a file of its own for as long as it lives, and the kernel lets go when it
 * dies, so no lock is ever stale. Node cannot lock a file, but SQLite can, over NFS too.
 */
export class Owners {
  constructor(private readonly root: string) {}

  /** Takes the lock for this id, and returns the function that releases it. */
  enter(id: string): () => void {
    const path = this.#path(id);
    // The file is locked before it gets its real name, so that no other process sees it unlocked and takes us for dead.
    createDatabaseFile(`${path}.new`);
    const lock = openLock(`${path}.new`, false);
    lock.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE");
    renameSync(`${path}.new`, path);
    return () => {
      lock.exec("ROLLBACK");
      lock.close();
      // The lock file is the proof that the work folder is ours, so it stays for as long as that does.
      if (isAbsent(`${this.root}/work/${id}`)) rmSync(path, { force: true });
    };
  }

  /** An owner is dead only if its lock is seen to be free or gone. One whose lock cannot be read counts as alive. */
  isAlive(id: string): boolean {
    let lock: Database | undefined;
    try {
      if (isAbsent(this.#path(id))) return false;
      lock = openLock(this.#path(id), true);
      lock.exec("PRAGMA schema_version");
      return false;
    } catch {
      return !isAbsent(this.#path(id));
    } finally {
      lock?.close();
    }
  }

  /** Removes the locks and work folders of dead owners. What cannot be removed yet, say under a dying task, waits for the next sweep. */
  sweep(): Promise<void> {
    return tryCleaning(async () => {
      const folders = entriesOf(`${this.root}/work`).filter((entry) => entry.isDirectory());
      const working = new Set(folders.map(({ name }) => name));
      const locks = new Set(entriesOf(`${this.root}/owners`).map(({ name }) => name));
      for (const name of new Set([...locks, ...working])) {
        await tryCleaning(async () => {
          const stat = locks.has(name) ? lstatSync(this.#path(name)) : undefined;
          const hasLock = stat?.isFile() === true && stat.size === 0;
          if (hasLock && LOCK_DRAFT.test(name) && stat.mtimeMs < Date.now() - HOUR_MS) rmSync(this.#path(name));
          if (!OWNER_ID.test(name) || this.isAlive(name)) return;
          const work = `${this.root}/work/${name}`;
          if ((lstatSync(`${work}/${HOLD_FILE}`, { throwIfNoEntry: false })?.nlink ?? 0) > 1) return;
          if (working.has(name) && (hasLock || isOldWorkFolder(work))) await removeTree(work);
          if (hasLock && isAbsent(work)) rmSync(this.#path(name));
        });
      }
    });
  }

  #path(id: string): string {
    return `${this.root}/owners/${id}`;
  }
}

const isOldWorkFolder = (folder: string): boolean => entriesOf(folder).every(({ name }) => OLD_WORK_ENTRY.test(name));
