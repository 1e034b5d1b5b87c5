/** `failed/KEY` in the store, which holds what the last failed or interrupted attempt at a task left. */
import { mkdirSync, readFileSync, renameSync, writeFileSync } from "node:fs";
import { errorCode } from "../files/errors.ts";
import { removeTree } from "../files/remove.ts";
import { isTaskKey, type TaskKey } from "../task.ts";
import { entriesOf, isAbsent, tryCleaning } from "./entries.ts";

/** How many folders are kept for the tasks of one step, such as `align`. */
export const MAX_KEPT_PER_STEP = 5;

/** Holds a `Label` as JSON. It is also the proof that the folder is ours to remove. */
const LABEL = "attempt.json";

interface Label {
  /** The program's file and the task's name. */
  readonly step: string;
  readonly run: string;
  readonly keptAt: number;
}

export interface KeptFolder extends Label {
  readonly key: TaskKey;
  readonly path: string;
}

export class KeptFolders {
  readonly #root: string;
  /** The steps for which this run has used up the allowance. */
  readonly #full = new Set<string>();
  #drafts = 0;
  #firstListing: ReadonlySet<string> | undefined;

  /** `scratch` gives the folder of the run `run`, which is cleared however that ends. */
  constructor(
    storeRoot: string,
    private readonly run: string,
    private readonly scratch: () => string,
  ) {
    this.#root = `${storeRoot}/failed`;
  }

  get(key: TaskKey): KeptFolder | undefined {
    const path = `${this.#root}/${key}`;
    if (isAbsent(path)) return undefined;
    try {
      const { step, run, keptAt }: Partial<Record<keyof Label, unknown>> = JSON.parse(
        readFileSync(`${path}/${LABEL}`, "utf8"),
      );
      const isLabel = typeof step === "string" && typeof run === "string" && typeof keptAt === "number";
      return isLabel ? { key, path, step, run, keptAt } : undefined;
    } catch {
      return undefined;
    }
  }

  /** Whether the task had a folder when this was first asked. Unlike `get`, it costs no trip to the disk for each task. */
  wasThere(key: TaskKey): boolean {
    this.#firstListing ??= new Set(this.#keys());
    return this.#firstListing.has(key);
  }

  /** Oldest first. */
  list(): KeptFolder[] {
    return this.#keys()
      .flatMap((key) => this.get(key) ?? [])
      .sort((a, b) => a.keptAt - b.keptAt);
  }

  /**
   * Keeps what `fill` puts in a new folder, and gives its path. Earlier runs' folders make room for it. Those of this run
   * do not, since its first failures are the ones that it reports.
   */
  async add(key: TaskKey, step: string, fill: (folder: string) => Promise<void>): Promise<string | undefined> {
    await this.remove(key);
    if (this.#full.has(step)) return undefined;
    const draft = this.#newDraft();
    mkdirSync(draft);
    const displaced = [draft];
    try {
      await fill(draft);
      // Nothing is awaited from counting to renaming, so that tasks which fail together cannot exceed the limit.
      const siblings = this.list().filter((each) => each.step === step);
      if (siblings.filter(({ run }) => run === this.run).length >= MAX_KEPT_PER_STEP) {
        this.#full.add(step);
        return undefined;
      }
      const excess = Math.max(0, siblings.length + 1 - MAX_KEPT_PER_STEP);
      for (const old of siblings.filter(({ run }) => run !== this.run).slice(0, excess))
        displaced.push(this.#takeOut(old));
      const label: Label = { step, run: this.run, keptAt: Date.now() };
      writeFileSync(`${draft}/${LABEL}`, JSON.stringify(label));
      mkdirSync(this.#root, { recursive: true });
      renameSync(draft, `${this.#root}/${key}`);
      return `${this.#root}/${key}`;
    } finally {
      for (const path of displaced) await tryCleaning(() => removeTree(path));
    }
  }

  /** Does nothing if there is no such folder, or it is another user's. */
  async remove(key: TaskKey): Promise<void> {
    const kept = this.get(key);
    if (kept) await tryCleaning(() => removeTree(this.#takeOut(kept)));
  }

  /** In a shared store, `failed` may be another user's and closed to us. No command should fail for that. */
  #keys(): TaskKey[] {
    try {
      return entriesOf(this.#root).flatMap((entry) => (entry.isDirectory() && isTaskKey(entry.name) ? entry.name : []));
    } catch (error) {
      if (errorCode(error) === undefined) throw error;
      return [];
    }
  }

  /** A removal in place could be cut short after the label was gone, and the rest would then stay for ever. */
  #takeOut({ path }: KeptFolder): string {
    const draft = this.#newDraft();
    renameSync(path, draft);
    return draft;
  }

  #newDraft(): string {
    return `${this.scratch()}/failed-${this.#drafts++}`;
  }
}
