import { mkdirSync } from "node:fs";
import type { Emit } from "../events.ts";
import { Hasher } from "../files/hasher.ts";
import { removeTree } from "../files/remove.ts";
import { Backups } from "./backups.ts";
import { Claims } from "./claims.ts";
import { Commits } from "./commits.ts";
import { CopyingScripts } from "./copying-scripts.ts";
import type { Database } from "./database.ts";
import { Descriptions } from "./descriptions.ts";
import { storeFault } from "./faults.ts";
import { type Access, layOutStore, openIndex, storeExists } from "./format.ts";
import { KeptFolders } from "./kept-folders.ts";
import { KnownFiles } from "./known-files.ts";
import { LinkedObjects } from "./linked-objects.ts";
import { Maintenance } from "./maintenance.ts";
import { Objects } from "./objects.ts";
import { newOwnerId, Owners } from "./owners.ts";
import { PartialFiles } from "./partial-files.ts";
import { Results } from "./results.ts";
import { RunRecords } from "./run-records.ts";
import { Search } from "./search.ts";
import { WrittenFiles } from "./written-files.ts";

/** A store, as opened by one process. docs/cache.md describes what is on disk. */
export class Store {
  /** Names this process in the store. A run has its owner's id. */
  readonly owner = newOwnerId();
  readonly owners: Owners;
  readonly hasher: Hasher;
  readonly objects: Objects;
  /** Without `add`, which takes SQL. */
  readonly commits: Pick<Commits, "beforeNext" | "flush" | "onFailure">;
  readonly results: Results;
  readonly claims: Claims;
  readonly known: KnownFiles;
  readonly runs: RunRecords;
  readonly descriptions: Descriptions;
  readonly search: Search;
  readonly maintenance: Maintenance;
  readonly written: WrittenFiles;
  readonly backups: Backups;
  readonly partial: PartialFiles;
  readonly linked: LinkedObjects;
  readonly copyingScripts: CopyingScripts;
  readonly kept: KeptFolders;
  readonly isWritable: boolean;
  readonly #index: Database;
  readonly #releaseLock: (() => void) | undefined;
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
      // A reader may find no store, but this refuses one of a newer format.
      else storeExists(root);
      this.#index = openIndex(root, access);
      this.#releaseLock = writing ? this.owners.enter(this.owner) : undefined;
    } catch (error) {
      throw storeFault(root, error);
    }
    this.hasher = new Hasher(emit);
    const temporary = (): string => `${this.scratch()}/incoming-${this.#temporaries++}`;
    const index = this.#index;
    const commits = new Commits(writing ? index : undefined, () => this.objects.sync());
    this.linked = new LinkedObjects(index, commits);
    this.objects = new Objects(`${root}/objects`, this.hasher, writing ? temporary : undefined, this.linked);
    this.commits = commits;
    this.results = new Results(index, commits);
    this.claims = new Claims(index, commits, this.owners, this.owner);
    this.known = new KnownFiles(index, commits);
    this.runs = new RunRecords(index, commits);
    this.descriptions = new Descriptions(index, commits);
    this.kept = new KeptFolders(root, this.owner, () => this.scratch());
    this.search = new Search(index);
    this.maintenance = new Maintenance(index, root);
    this.copyingScripts = new CopyingScripts(index, commits);
    this.written = new WrittenFiles(index, commits, writing);
    this.backups = new Backups(index, commits);
    this.partial = new PartialFiles(index, commits, this.owners, this.owner, writing);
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
      // Scratch goes first: on a full disk, that makes room for the last commit. What cannot be removed is swept later.
      if (this.#scratch !== undefined) await removeTree(this.#scratch).catch(() => {});
      await this.commits.flush();
      this.partial.close();
    } catch (error) {
      throw storeFault(this.root, error);
    } finally {
      this.hasher.close();
      this.#index.close();
      this.#releaseLock?.();
    }
  }
}
