import { mkdirSync } from "node:fs";
import type { Emit } from "../events.ts";
import { Hasher } from "../files/hasher.ts";
import { removeTree } from "../files/remove.ts";
import { Catalog } from "./catalog.ts";
import { Claims } from "./claims.ts";
import { Commits } from "./commits.ts";
import type { Database } from "./database.ts";
import { storeFault } from "./faults.ts";
import { type Access, layOutStore, openIndex, storeExists } from "./format.ts";
import { KnownFiles } from "./known-files.ts";
import { Objects } from "./objects.ts";
import { newOwnerId, Owners } from "./owners.ts";
import { Results } from "./results.ts";
import { WrittenFiles } from "./written-files.ts";

/** One process's hold on a store. docs/cache.md describes what is on disk. */
export class Store {
  /** Names this process in the store. A run has its owner's id. */
  readonly owner = newOwnerId();
  readonly owners: Owners;
  readonly index: Database;
  readonly hasher: Hasher;
  readonly objects: Objects;
  readonly commits: Commits;
  readonly results: Results;
  readonly claims: Claims;
  readonly known: KnownFiles;
  readonly catalog: Catalog;
  readonly written: WrittenFiles;
  readonly isWritable: boolean;
  readonly #leave: (() => void) | undefined;
  #scratch: string | undefined;
  #temporaries = 0;

  constructor(
    readonly root: string,
    access: Access,
    emit: Emit = () => {},
  ) {
    const writing = access !== "read";
    this.isWritable = writing;
    this.owners = new Owners(root);
    try {
      if (writing) layOutStore(root, this.owner);
      else storeExists(root);
      this.index = openIndex(root, access);
      this.#leave = writing ? this.owners.enter(this.owner) : undefined;
    } catch (error) {
      throw storeFault(root, error);
    }
    this.hasher = new Hasher(emit);
    const temporary = (): string => `${this.scratch()}/incoming-${this.#temporaries++}`;
    this.objects = new Objects(`${root}/objects`, this.hasher, writing ? temporary : undefined);
    this.commits = new Commits(writing ? this.index : undefined, this.objects);
    this.results = new Results(this.index, this.commits);
    this.claims = new Claims(this.index, this.commits, this.owners, this.owner);
    this.known = new KnownFiles(this.index, this.commits);
    this.catalog = new Catalog(this.index);
    this.written = new WrittenFiles(this.index, this.commits, writing);
  }

  /** A folder of this writer's own. If the process dies, the next run removes it. */
  scratch(): string {
    if (this.#scratch === undefined) {
      const folder = `${this.root}/work/${this.owner}`;
      mkdirSync(folder, { recursive: true });
      this.#scratch = folder;
    }
    return this.#scratch;
  }

  async close(): Promise<void> {
    try {
      // Scratch goes first: on a full disk, that makes room for the last commit. What will not go is swept later.
      if (this.#scratch !== undefined) await removeTree(this.#scratch).catch(() => {});
      await this.commits.flush();
    } catch (error) {
      throw storeFault(this.root, error);
    } finally {
      this.hasher.close();
      this.index.close();
      this.#leave?.();
    }
  }
}
