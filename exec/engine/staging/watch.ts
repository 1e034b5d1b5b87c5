/** Notices a change to the files behind one shared input, for all the tasks that have that input. */
import { readFileSync, statSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { shouldYield, yieldToEventLoop } from "../../files/pace.ts";
import { stampOf } from "../../store/known-files.ts";
import { type Change, type SharedFile, type SharedFiles, succeeds } from "./shared-files.ts";

/** While other tasks still use a dir, checking it takes at most about this part of the time. */
const CHECKING_SHARE = 1 / 20;
const MAX_PAUSE_MS = 10_000;
/** The time that the next task may take to get an input after one has left it. */
const HANDOVER_MS = 25;
/** Up to this many files are checked at once for each task. */
const FEW_FILES = 500;

/** Stamps by path. A folder's stamp changes when a name is added to it or removed. */
export type FolderStamps = readonly (readonly [path: string, stamp: string])[];

export const stampFolders = (paths: readonly string[]): FolderStamps =>
  paths.map((path) => [path, stampOf(statSync(path))]);

export function areUnchanged(folders: FolderStamps): boolean {
  let isSame = false;
  succeeds(() => {
    isSame = folders.every(([path, stamp]) => stampOf(statSync(path)) === stamp);
  });
  return isSame;
}

export interface Finding {
  readonly change: Change;
  /** Set if the file is the user's own. */
  readonly userPath?: string;
}

/** One sweep over the files answers all the tasks that ended before it began, so a task's cost does not grow with a dir. */
export class Watch {
  /** Once this is set, it holds for every task that still has the input. */
  finding: Finding | undefined;
  #users = 0;
  /** The tasks that have entered, and not had their `check` yet. */
  #unchecked = 0;
  #latest: Promise<void> = Promise.resolve();
  #isSweepWaiting = false;
  #lookingAhead: Promise<void> | undefined;
  #leftAt = 0;
  #restsUntil = 0;
  #savedAt: string | undefined;

  constructor(
    private readonly sharedFiles: SharedFiles,
    private readonly files: readonly SharedFile[],
    private readonly folders: FolderStamps = [],
  ) {}

  /** Undefined if what `save` wrote is gone. */
  static load(sharedFiles: SharedFiles, path: string): Watch | undefined {
    let watch: Watch | undefined;
    succeeds(() => {
      const [files, folders] = JSON.parse(readFileSync(path, "utf8")) as [SharedFile[], FolderStamps];
      watch = new Watch(sharedFiles, files, folders);
    });
    return watch;
  }

  get isIdle(): boolean {
    return this.#unchecked === 0;
  }

  get isLarge(): boolean {
    return this.files.length > FEW_FILES;
  }

  /** Writes the watch to a file, once, and gives its path. */
  save(newPath: () => string): string {
    if (this.#savedAt === undefined) {
      const path = newPath();
      writeFileSync(path, JSON.stringify([this.files, this.folders]));
      this.#savedAt = path;
    }
    return this.#savedAt;
  }

  /** Whether the input can be given to another task. This only saves wasted work, so a recent sweep will do. */
  async isUsable(): Promise<boolean> {
    if (!this.finding && this.isIdle && performance.now() > this.#restsUntil) {
      this.#lookingAhead ??= this.#sweepSoon().finally(() => {
        this.#lookingAhead = undefined;
      });
      await this.#lookingAhead;
    }
    return !this.finding;
  }

  /** A task calls `enter` when it gets the input, `leave` when it has ended, and then `check`. */
  enter(): void {
    this.#users++;
    this.#unchecked++;
  }

  leave(): void {
    this.#users--;
    this.#leftAt = performance.now();
  }

  /** Covers all that happened before the call. */
  async check(): Promise<Finding | undefined> {
    await (this.finding ? this.#latest : this.#sweepSoon());
    this.#unchecked--;
    return this.finding;
  }

  #sweepSoon(): Promise<void> {
    const sweep = async (): Promise<void> => {
      const mayBeJoined = (): boolean => this.#users > 0 || performance.now() < this.#leftAt + HANDOVER_MS;
      while (performance.now() < this.#restsUntil && mayBeJoined()) await sleep(HANDOVER_MS);
      this.#isSweepWaiting = false;
      await this.#sweep();
    };
    if (!this.#isSweepWaiting) this.#latest = this.#latest.then(sweep, sweep);
    this.#isSweepWaiting = true;
    return this.#latest;
  }

  /** Goes on after a change, so that every damaged object is dealt with. */
  async #sweep(): Promise<void> {
    const startedAt = performance.now();
    if (!areUnchanged(this.folders)) this.finding ??= { change: "touched" };
    for (const file of this.files) {
      const change = await this.sharedFiles.check(file);
      if (change && this.finding?.change !== "changed")
        this.finding = { change, userPath: file.kind === "user" ? file.path : undefined };
      if (shouldYield()) await yieldToEventLoop();
    }
    const now = performance.now();
    this.#restsUntil = this.isLarge ? now + Math.min(MAX_PAUSE_MS, (now - startedAt) / CHECKING_SHARE) : 0;
  }
}
