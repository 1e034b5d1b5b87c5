import { ValueError } from "./error.ts";
import type { FileValue, Origin } from "./file.ts";
import { compareStrings } from "./strings.ts";

export type DirEntry = readonly [path: string, file: FileValue];

/** Relative paths to files. It has no empty folders, and is made by a `DirBuilder`. */
export class Dir {
  #sorted: readonly DirEntry[] | undefined;

  constructor(
    private readonly files: ReadonlyMap<string, FileValue>,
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
    this.#sorted ??= [...this.files].sort((a, b) => compareStrings(a[0], b[0]));
    return this.#sorted;
  }
}

/** Where a path repeats, the later dir wins. */
export function sumDirs(dirs: readonly Dir[]): Dir {
  const builder = new DirBuilder();
  for (const dir of dirs) for (const [path, file] of dir.entries()) builder.add(path, file);
  return builder.build();
}

export function dirFrom(entries: Iterable<DirEntry>): Dir {
  const builder = new DirBuilder();
  for (const [path, file] of entries) builder.add(path, file);
  return builder.build();
}

const IMPROPER_PART = /(?:^|\/)\.{0,2}(?:\/|$)|\0/;

export class DirBuilder {
  private readonly files = new Map<string, FileValue>();

  /** Where a path repeats, the later file wins. */
  add(path: string, file: FileValue): this {
    if (IMPROPER_PART.test(path)) {
      throw new ValueError(
        `${JSON.stringify(path)} cannot be a path in a dir: it must be relative, with no empty, . or .. part`,
      );
    }
    this.files.set(path, file);
    return this;
  }

  /** Ends the builder's use: the dir takes over its table. */
  build(origin?: Origin): Dir {
    const folders = new Set<string>();
    for (const path of this.files.keys()) {
      for (let end = path.lastIndexOf("/"); end > 0; end = path.lastIndexOf("/", end - 1)) {
        const folder = path.slice(0, end);
        if (folders.has(folder)) break;
        if (this.files.has(folder)) throw new ValueError(`${JSON.stringify(folder)} is both a file and a folder`);
        folders.add(folder);
      }
    }
    return new Dir(this.files, origin);
  }
}

/** What a task takes and makes. */
export type Content = FileValue | Dir;
