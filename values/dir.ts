import { ValueError } from "./error.ts";
import type { FileValue, Origin } from "./file.ts";
import { Layers } from "./layers.ts";
import { compareStrings } from "./strings.ts";

export type DirEntry = readonly [path: string, file: FileValue];

/** Relative paths to files. It has no empty folders, and is made by a `DirBuilder`. */
export class Dir {
  #sorted: readonly DirEntry[] | undefined;

  constructor(
    private readonly files: Layers<string, FileValue>,
    private readonly folders: Layers<string, true>,
    /** Set where the dir is the whole of one folder or one task output. */
    readonly origin?: Origin,
  ) {}

  get length(): number {
    return this.files.size;
  }

  get(path: string): FileValue | undefined {
    return this.files.get(path);
  }

  /** In byte order of path. */
  entries(): readonly DirEntry[] {
    this.#sorted ??= [...this.files.entries()].sort((a, b) => compareStrings(a[0], b[0]));
    return this.#sorted;
  }

  equals(other: Dir): boolean {
    return this.length === other.length && this.entries().every(([path, { hash }]) => other.get(path)?.hash === hash);
  }

  /** Where both have a path, `later` wins. Takes time proportional to the smaller of the two. */
  plus(later: Dir): Dir {
    const [small, large] = this.length < later.length ? [this, later] : [later, this];
    for (const [path] of small.files.entries()) if (large.folders.get(path)) throw conflict(path);
    for (const [path] of small.folders.entries()) if (large.files.get(path)) throw conflict(path);
    return new Dir(this.files.merge(later.files), this.folders.merge(later.folders));
  }
}

const conflict = (path: string): ValueError => new ValueError(`${JSON.stringify(path)} is both a file and a folder`);

const IMPROPER_PART = /\/\.{0,2}\/|\0/;

export const isProperPath = (path: string): boolean => !IMPROPER_PART.test(`/${path}/`);

export class DirBuilder {
  #files = new Map<string, FileValue>();

  /** Where a path repeats, the later file wins. */
  add(path: string, file: FileValue): this {
    if (!isProperPath(path)) {
      throw new ValueError(
        `${JSON.stringify(path)} cannot be a path in a dir: it must be relative, with no empty, . or .. part`,
      );
    }
    this.#files.set(path, file);
    return this;
  }

  /** The dir takes over what was added, and the builder is empty again. */
  build(origin?: Origin): Dir {
    const files = this.#files;
    this.#files = new Map();
    const folders = new Map<string, true>();
    for (const path of files.keys()) {
      for (let end = path.lastIndexOf("/"); end > 0; end = path.lastIndexOf("/", end - 1)) {
        const folder = path.slice(0, end);
        if (folders.has(folder)) break;
        if (files.has(folder)) throw conflict(folder);
        folders.set(folder, true);
      }
    }
    return new Dir(new Layers(files), new Layers(folders), origin);
  }
}

export function dirFrom(entries: Iterable<DirEntry>): Dir {
  const builder = new DirBuilder();
  for (const [path, file] of entries) builder.add(path, file);
  return builder.build();
}

/** Where a path repeats, the later dir wins. */
export const sumDirs = (dirs: readonly Dir[]): Dir => dirs.reduce((sum, dir) => sum.plus(dir), dirFrom([]));

/** What a task takes and makes. */
export type Content = FileValue | Dir;
