import { realpathSync, type Stats, statSync } from "node:fs";
import type { Content } from "../../values/dir.ts";
import type { FileValue } from "../../values/file.ts";
import { filesOf } from "../../values/parts.ts";
import { breathe, overdue } from "../files/pace.ts";
import type { ContentKind } from "../task.ts";
import { below, isInside } from "./location.ts";

interface Load {
  /** An absolute path or a URL. */
  readonly location: string;
  readonly content: Promise<Content>;
}

/** A file that the run has hashed. */
interface Hashed {
  readonly path: string;
  /** The folder that `dir` found it in, if it was not asked for by its own name. */
  readonly listedIn: string | undefined;
}

const inodeOf = ({ dev, ino }: Stats): string => `${dev}:${ino}`;

function currentInode(path: string): string | undefined {
  try {
    return inodeOf(statSync(path));
  } catch {
    return undefined;
  }
}

/** The files and dirs that a run has loaded. Each is loaded once, and none is replaced by a write unnoticed. */
export class Inputs {
  readonly #loads = new Map<string, Load>();
  /** What the run saw at a location before its own `Copy` wrote there. */
  readonly #beforeCopies = new Map<string, Load>();
  readonly #unindexed: Promise<Content>[] = [];
  readonly #byInode = new Map<string, Hashed[]>();
  readonly #byUrl = new Map<string, FileValue>();
  #indexing: Promise<void> = Promise.resolve();
  readonly #used = new Set<Content>();
  #usedPaths: Set<string> | undefined;

  /** `programFiles` are the absolute paths of the run's modules, params files and sheet. */
  constructor(private readonly programFiles: string[]) {}

  load(kind: ContentKind, location: string, read: () => Promise<Content>): Promise<Content> {
    const id = `${kind} ${location}`;
    const known = this.#loads.get(id);
    if (known) return known.content;
    const content = read();
    this.#loads.set(id, { location, content });
    this.#unindexed.push(content);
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
    for (const [id, load] of this.#loads) {
      const isAffected = isInside(load.location, destination) || isInside(destination, load.location);
      if (isAffected && !this.#beforeCopies.has(id)) this.#beforeCopies.set(id, load);
      if (isAffected || this.#beforeCopies.get(id) !== load) this.#loads.delete(id);
    }
  }

  /** A new evaluation starts from the same inputs as the first, or a program that updates a file would do so twice. */
  restart(): void {
    for (const [id, load] of this.#beforeCopies) this.#loads.set(id, load);
  }

  /** Whether the run read this file, by whatever path. `folder` is the one that is being written to. */
  async wasRead(stat: Stats, folder: string | undefined): Promise<boolean> {
    await this.#updateIndex();
    const inode = inodeOf(stat);
    // With `dir(".")` and `-o results`, earlier results are listed too. They are inputs only if the run uses them.
    const isBystander = ({ path, listedIn }: Hashed): boolean =>
      listedIn !== undefined && folder !== undefined && liesBelow(folder, listedIn) && !this.#isUsed(path);
    return this.#byInode.get(inode)?.some((file) => currentInode(file.path) === inode && !isBystander(file)) ?? false;
  }

  /** Those of these URLs that the run read, each with what it held. */
  async readAt(urls: readonly string[]): Promise<Map<string, FileValue>> {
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
      for (const file of content ? filesOf(content) : []) {
        const { origin, pathInOrigin } = file;
        if (origin?.kind === "url") this.#byUrl.set(below(origin.url, pathInOrigin), file);
        if (origin?.kind === "local")
          add(below(origin.path, pathInOrigin), pathInOrigin === undefined ? undefined : origin.path);
        if (overdue()) await breathe();
      }
    }
  }

  #isUsed(path: string): boolean {
    this.#usedPaths ??= new Set(
      [...this.#used]
        .flatMap(filesOf)
        .flatMap(({ origin, pathInOrigin }) => (origin?.kind === "local" ? below(origin.path, pathInOrigin) : [])),
    );
    return this.#usedPaths.has(path);
  }
}

function liesBelow(folder: string, outer: string): boolean {
  const [real, realOuter] = [realpathSync.native(folder), realpathSync.native(outer)];
  return real !== realOuter && isInside(real, realOuter);
}
