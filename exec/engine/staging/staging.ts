/** What the tasks of one process have in common as they get their inputs. docs/inputs.md says how inputs reach a task. */
import { linkSync, mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { type Content, Dir } from "../../../values/dir.ts";
import type { FileValue } from "../../../values/file.ts";
import type { ActivityLabel } from "../../activity.ts";
import { isScriptsDoing } from "../../files/errors.ts";
import { tryClone } from "../../files/hash.ts";
import { removeTree } from "../../files/remove.ts";
import { HOLD_FILE } from "../../store/owners.ts";
import type { Store } from "../../store/store.ts";
import { treeHash } from "../../task-key.ts";
import { originalPath } from "../existing-content.ts";
import { COPY_MODE, InputGone } from "./copy.ts";
import { type SharedFile, SharedFiles, succeeds } from "./shared-files.ts";
import { type Method, openSource, type Source } from "./sources.ts";

export interface StagingSetup {
  readonly store: Store;
  /** Tasks run on other machines. */
  readonly isRemote: boolean;
  readonly interrupt?: AbortSignal;
  /** Brings one of the user's files into the store, or says why it cannot. */
  fetch(file: FileValue): Promise<void>;
}

/** A larger file is not taken for a script. */
const MAX_SCRIPT_BYTES = 2 ** 16;

function entered(source: Source): Source {
  source.watch.enter();
  return source;
}

export class Staging {
  readonly files: SharedFiles;
  /** Scripts that had an input when it changed. They get copies until a run with copies shows whether they did it. */
  readonly suspects = new Set<string>();
  readonly #sources = new Map<string, Promise<Source>>();
  /** With the id of each in `#sources`. */
  readonly #withCopies = new Map<Source, string>();
  #paths = 0;
  #canClone: boolean | undefined;
  #holdsJobs = false;

  constructor(readonly setup: StagingSetup) {
    this.files = new SharedFiles({ ...setup, stop: setup.interrupt });
  }

  /** Whether the store's file system can copy a file without writing its bytes, as XFS and Btrfs can. */
  get canClone(): boolean {
    if (this.#canClone === undefined) {
      const [probe, clone] = [this.newPath(), this.newPath()];
      writeFileSync(probe, "probe");
      this.#canClone = tryClone(probe, clone);
    }
    return this.#canClone;
  }

  /** The text of an input that may be a script. Undefined if it is large, binary or gone. */
  readonly textOf = (file: FileValue): string | undefined => {
    if (file.size > MAX_SCRIPT_BYTES) return undefined;
    let text: string | undefined;
    for (const path of [this.setup.store.objects.path(file.hash), originalPath(file)]) {
      succeeds(() => {
        if (path !== undefined) text ??= readFileSync(path, "utf8");
      });
    }
    return text?.includes("\0") ? undefined : text;
  };

  /** Copies from the store, or else from the user's own file, and checks the bytes on the way. */
  readonly copyFile = async (file: FileValue, to: string): Promise<void> => {
    const { store, interrupt, fetch } = this.setup;
    const from = originalPath(file);
    const label: ActivityLabel = { verb: "staging", subject: from ?? "an input" };
    const copyStored = async (): Promise<boolean> =>
      (await store.objects.copyOut([file.hash, file.size], to, COPY_MODE, interrupt, label)) === "intact";
    if (await copyStored()) return;
    if (from === undefined) throw new InputGone(file);
    try {
      const [hash] = await store.hasher.pass({ from, copy: { to, mode: COPY_MODE }, label }, file.size, interrupt);
      if (hash === file.hash) return;
    } catch (error) {
      if (!isScriptsDoing(error)) throw error;
    }
    rmSync(to, { force: true });
    await fetch(file);
    if (!(await copyStored())) throw new InputGone(file);
  };

  /** Enters the source's watch. With `trustsPaths`, the user's files are taken to be visible wherever the task runs. */
  async source(content: Content, method: Method, trustsPaths: boolean): Promise<Source> {
    const identity = content instanceof Dir ? `dir ${treeHash(content)}` : `${content.hash} ${originalPath(content)}`;
    const id = `${method} ${trustsPaths} ${identity}`;
    for (let known = this.#sources.get(id); known; known = this.#sources.get(id)) {
      const source = await known;
      const isUsable = await source.watch.isUsable();
      if (this.#sources.get(id) !== known) continue;
      if (isUsable) return entered(source);
      this.#sources.delete(id);
    }
    const { files, copyFile, newPath } = this;
    const original = (file: FileValue): Promise<SharedFile | undefined> =>
      trustsPaths || this.#isSeenByTasks(file) ? files.original(file) : Promise.resolve(undefined);
    const opening = openSource({ files, original, copyFile, newPath }, content, method);
    this.#sources.set(id, opening);
    opening.catch(() => this.#sources.delete(id));
    const source = entered(await opening);
    if (source.copies.length > 0) {
      this.#withCopies.set(source, id);
      await this.#dropIdleCopies();
    }
    return source;
  }

  /** So that a run does not end up with a copy of every input that it ever had. */
  async #dropIdleCopies(): Promise<void> {
    for (const [source, id] of this.#withCopies) {
      if (!source.watch.isIdle) continue;
      this.#withCopies.delete(source);
      // A source with a finding may have been replaced already, and is replaced if it is asked for.
      if (!source.watch.finding) this.#sources.delete(id);
      for (const path of source.copies) await removeTree(path);
    }
  }

  /** A new path in this process's folder. */
  readonly newPath = (): string => {
    const folder = `${this.setup.store.scratch()}/shared`;
    if (this.#paths === 0) mkdirSync(folder, { recursive: true });
    return `${folder}/${this.#paths++}`;
  };

  /** Keeps this process's folder for as long as `path` exists, even if the process is killed. */
  hold(path: string): void {
    const hold = `${this.setup.store.scratch()}/${HOLD_FILE}`;
    if (!this.#holdsJobs) writeFileSync(hold, "");
    this.#holdsJobs = true;
    // Without the link, a run that adopts the job finds its inputs gone, and runs the task again.
    succeeds(() => linkSync(hold, path));
  }

  async close(): Promise<void> {
    if (this.#paths > 0) await removeTree(`${this.setup.store.scratch()}/shared`).catch(() => {});
    this.files.close();
  }

  /** A cluster's nodes are known to have only the store's file system. */
  #isSeenByTasks(file: FileValue): boolean {
    const { isRemote, store } = this.setup;
    const path = originalPath(file);
    let isSeen = !isRemote;
    if (isRemote && path !== undefined) {
      succeeds(() => {
        isSeen = statSync(path).dev === statSync(store.root).dev;
      });
    }
    return isSeen;
  }
}
