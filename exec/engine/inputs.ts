/**
 * Keeps track of what a run has loaded with `file` and `dir`, for two purposes:
 *
 * - Each location is loaded once, so that the whole program sees one version of it, until a `Copy` writes something.
 * - A write can ask whether it would replace one of the run's own inputs.
 */
import { type Stats, statSync } from "node:fs";
import { type Content, Dir } from "../../values/dir.ts";
import type { FileValue } from "../../values/file.ts";
import { filesOf } from "../../values/parts.ts";
import { fileId } from "../files/file-id.ts";
import { isInside, joinLocation } from "../files/location.ts";
import { shouldYield, yieldToEventLoop } from "../files/pace.ts";
import { realLocation } from "../files/real-location.ts";
import type { ContentKind } from "../task.ts";

/** A file that the run has hashed. */
interface InputFile {
  readonly path: string;
  /** The folder that `dir` found it in, if it was not asked for by its own name. */
  readonly listedIn: string | undefined;
}

function currentInode(path: string): string | undefined {
  try {
    return fileId(path, statSync(path));
  } catch {
    return undefined;
  }
}

export class Inputs {
  /** The loads since the last `Copy` or restart, by kind and location, as in `dir /data/reads`. */
  readonly #loads = new Map<string, Promise<Content>>();
  /** The run's first load of each location, which a later evaluation sees again. */
  readonly #firstLoads = new Map<string, Promise<Content>>();
  /** The destinations of this evaluation's `Copy`s. */
  readonly #copiedTo = new Set<string>();
  /** The folders above those destinations. */
  readonly #copiedBelow = new Set<string>();
  #hasRestarted = false;

  /** The loads whose files are not yet in `#byInode` and `#byUrl`. */
  readonly #unindexed: Promise<Content>[] = [];
  /** By inode, so that an input is recognized through any link. */
  readonly #byInode = new Map<string, InputFile[]>();
  readonly #byUrl = new Map<string, FileValue>();
  #indexing: Promise<void> = Promise.resolve();

  readonly #used = new Set<Content>();
  /** The paths of the local files in `#used`, worked out on demand. */
  #usedPaths: Set<string> | undefined;

  /** `programFiles` are the absolute paths of the run's modules, params files and sheet. */
  constructor(private readonly programFiles: string[]) {}

  /** `read` is called only if no earlier load can be reused. */
  load(kind: ContentKind, location: string, read: () => Promise<Content>): Promise<Content> {
    const id = `${kind} ${location}`;
    const known = this.#loads.get(id) ?? this.#earlierLoad(id, location);
    const content = known ?? read();
    this.#loads.set(id, content);
    if (!this.#firstLoads.has(id)) this.#firstLoads.set(id, content);
    if (!known) this.#unindexed.push(content);
    return content;
  }

  /** Notes content that a task or the program takes, as opposed to the rest of a dir that it was picked from. */
  use(content: Content): void {
    if (content.origin?.kind === "task") return;
    this.#used.add(content);
    this.#usedPaths = undefined;
  }

  /** After a `Copy`, what the program loads may be what it has just written. */
  noteCopy(destination: string): void {
    this.#loads.clear();
    for (const spelling of spellingsOf(destination)) {
      this.#copiedTo.add(spelling);
      for (const folder of foldersAbove(spelling)) this.#copiedBelow.add(folder);
    }
  }

  /** Starts the next evaluation. */
  restart(): void {
    this.#hasRestarted = true;
    for (const known of [this.#loads, this.#copiedTo, this.#copiedBelow]) known.clear();
  }

  /**
   * A new evaluation sees what the first one saw, until its own `Copy` writes there. Otherwise a program that updates a
   * file would do so twice.
   */
  #earlierLoad(id: string, location: string): Promise<Content> | undefined {
    if (!this.#hasRestarted) return undefined;
    const isCopiedTo = (path: string): boolean =>
      this.#copiedBelow.has(path) || [path, ...foldersAbove(path)].some((each) => this.#copiedTo.has(each));
    return spellingsOf(location).some(isCopiedTo) ? undefined : this.#firstLoads.get(id);
  }

  /** Whether the run read this file, by whatever path. `folder` is the real path of the one that is being written to. */
  async wasRead(real: string, stat: Stats, folder: string | undefined): Promise<boolean> {
    await this.#updateIndex();
    const inode = fileId(real, stat);
    // With `dir(".")` and `-o results`, earlier results are listed too. They are inputs only if the run uses them.
    const isUnusedResult = ({ path, listedIn }: InputFile): boolean =>
      listedIn !== undefined && folder !== undefined && liesBelow(folder, listedIn) && !this.#isUsed(path);
    return (
      this.#byInode.get(inode)?.some((file) => currentInode(file.path) === inode && !isUnusedResult(file)) ?? false
    );
  }

  /**
   * A folder that the run loaded, through which the next run would read the results in `folder`, a real path. The first run
   * cannot know that, but it is likely if the run used every file there. A later one sees whether it used the results.
   */
  async dirThatReadsBack(folder: string, isResult: (real: string) => boolean): Promise<string | undefined> {
    for (const [id, loading] of this.#firstLoads) {
      const dir = id.startsWith("dir /") ? await loading.catch(() => undefined) : undefined;
      if (!(dir instanceof Dir) || dir.origin?.kind !== "local") continue;
      const root = dir.origin.path;
      const real = spellingsOf(root).at(-1) ?? root;
      if (!isInside(folder, real)) continue;
      const isUsed = (path: string): boolean => this.#isUsed(joinLocation(root, path));
      const paths = dir.entries().map(([path]) => path);
      const results = paths.filter(
        (path) => isInside(joinLocation(real, path), folder) && isResult(joinLocation(real, path)),
      );
      if (results.length > 0 ? results.some(isUsed) : paths.every(isUsed)) return root;
    }
    return undefined;
  }

  /** Those of these URLs that the run read, each with what it held. */
  async readAmong(urls: readonly string[]): Promise<Map<string, FileValue>> {
    await this.#updateIndex();
    const read = new Map<string, FileValue>();
    for (const url of urls) {
      const file = this.#byUrl.get(url);
      if (file) read.set(url, file);
    }
    return read;
  }

  /** Most runs replace no file, so the index is made only when one is about to be. It waits for loads under way. */
  #updateIndex(): Promise<void> {
    this.#indexing = this.#indexing.then(() => this.#index());
    return this.#indexing;
  }

  async #index(): Promise<void> {
    const add = (path: string, listedIn?: string): void => {
      const inode = currentInode(path);
      if (inode !== undefined) this.#byInode.set(inode, [...(this.#byInode.get(inode) ?? []), { path, listedIn }]);
    };
    for (const path of this.programFiles.splice(0)) add(path);
    for (let loading = this.#unindexed.pop(); loading; loading = this.#unindexed.pop()) {
      const content = await loading.catch(() => undefined);
      if (!content) continue;
      for (const file of filesOf(content)) {
        const { origin, pathInOrigin } = file;
        if (origin?.kind === "url") this.#byUrl.set(joinLocation(origin.url, pathInOrigin), file);
        if (origin?.kind === "local")
          add(joinLocation(origin.path, pathInOrigin), pathInOrigin === undefined ? undefined : origin.path);
        if (shouldYield()) await yieldToEventLoop();
      }
    }
  }

  #isUsed(path: string): boolean {
    this.#usedPaths ??= new Set(
      [...this.#used]
        .flatMap(filesOf)
        .flatMap(({ origin, pathInOrigin }) =>
          origin?.kind === "local" ? joinLocation(origin.path, pathInOrigin) : [],
        ),
    );
    return this.#usedPaths.has(path);
  }
}

/** Whether the real path `folder` is inside `outer`, and is not `outer` itself. */
function liesBelow(folder: string, outer: string): boolean {
  const realOuter = realLocation(outer);
  return folder !== realOuter && isInside(folder, realOuter);
}

/** A path as it was written, and with its links resolved. A URL has only the first spelling. */
function spellingsOf(location: string): string[] {
  try {
    return [location.replace(/\/$/, ""), ...(location.startsWith("/") ? [realLocation(location)] : [])];
  } catch {
    // Loading it or writing to it reports what is wrong with it.
    return [location];
  }
}

/** `/a/b/c` gives `/a/b`, `/a`, and the empty string for the root. */
const foldersAbove = (location: string): string[] =>
  Array.from(location.matchAll(/\//g), ({ index }) => location.slice(0, index));
