import type { Stats } from "node:fs";
import type { ContentHash } from "../../values/file.ts";
import { type Commits, insertion } from "./commits.ts";
import { type Database, LIST } from "./database.ts";
import { stampOf } from "./known-files.ts";
import { OptionalTable } from "./optional-table.ts";

const SAVE = insertion("REPLACE", "linked_objects", ["hash", "stamp"]);
/** Matches no file, so the object is read before it is trusted again. */
const NO_STAMP = "";
/** Saved once an object's last link is gone. */
const UNLINKED = "unlinked";

/**
 * The objects that `--out-mode link` has given a name in the user's folders. A program could edit one there and put its
 * size and mtime back, which is all that is checked of other objects. So these are judged by their ctime too, which
 * nobody can put back.
 */
export class LinkedObjects {
  readonly #table: OptionalTable;
  /** Those that this process has found intact. Each link that is made for a task changes the ctime again. */
  readonly #vouchedFor = new Set<ContentHash>();
  #stamps: Map<ContentHash, string> | undefined;

  constructor(
    private readonly index: Database,
    private readonly commits: Commits,
  ) {
    this.#table = new OptionalTable(index, "linked_objects", "hash TEXT PRIMARY KEY, stamp TEXT NOT NULL");
  }

  /** Whether the object must be read before it is trusted. Once found intact, it stays trusted until `doubt` is called. */
  mayBeEdited(hash: ContentHash, stat: Stats): boolean {
    const stamp = this.#all().get(hash) ?? UNLINKED;
    if (stamp === UNLINKED || this.#vouchedFor.has(hash)) return false;
    if (stamp === stampOf(stat)) this.#vouchedFor.add(hash);
    return !this.#vouchedFor.has(hash);
  }

  /** Whether the object may have a name in the user's folders. */
  has(hash: ContentHash): boolean {
    return (this.#all().get(hash) ?? UNLINKED) !== UNLINKED;
  }

  doubt(hash: ContentHash): void {
    this.#vouchedFor.delete(hash);
  }

  /** Resolves when links may be made to these objects, which are intact. No kill can then leave a link unrecorded. */
  async announce(hashes: readonly ContentHash[]): Promise<void> {
    for (const hash of hashes) {
      if (this.has(hash)) continue;
      this.#table.create();
      this.commits.add(SAVE, [hash, NO_STAMP]);
    }
    await this.commits.flush();
  }

  /** The object is intact, and has just been linked. */
  saveLinked(hash: ContentHash, stat: Stats): void {
    this.#table.create();
    this.#save(hash, stampOf(stat));
  }

  /** The object is known to have been intact when it had this `stat`. */
  saveVerified(hash: ContentHash, stat: Stats): void {
    if (this.has(hash)) this.#save(hash, stat.nlink > 1 ? stampOf(stat) : UNLINKED);
  }

  hashes(): ContentHash[] {
    return [...this.#all().keys()];
  }

  forget(hashes: readonly ContentHash[]): void {
    if (hashes.length > 0) this.index.run(`DELETE FROM linked_objects WHERE hash IN ${LIST}`, JSON.stringify(hashes));
  }

  #save(hash: ContentHash, stamp: string): void {
    this.#all().set(hash, stamp);
    this.#vouchedFor.add(hash);
    this.commits.add(SAVE, [hash, stamp]);
  }

  #all(): Map<ContentHash, string> {
    this.#stamps ??= new Map(this.#table.rows<[ContentHash, string]>("SELECT hash, stamp FROM linked_objects"));
    return this.#stamps;
  }
}
