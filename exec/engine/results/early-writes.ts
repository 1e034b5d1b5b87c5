/**
 * Parts of a result are written while the program still runs, and it may later load the very folder, as `dir(".")` does.
 * What it sees must not depend on timing. So a load and an early write take turns, and the load is shown the folder as it
 * was before the run.
 */
import { type Content, Dir, DirBuilder } from "../../../values/dir.ts";
import { FileValue } from "../../../values/file.ts";
import { InputError } from "../../failure.ts";
import { displayPath, isInside, joinLocation } from "../../files/location.ts";
import { realLocation } from "../../files/real-location.ts";
import type { Blob } from "../../store/result.ts";
import type { Written } from "./file-writer.ts";

export class EarlyWrites {
  /** What each real path held before it was written early: an earlier result, or nothing. */
  readonly #before = new Map<string, Blob | undefined>();
  readonly #loads = new Set<Promise<unknown>>();
  readonly #writes = new Set<Promise<unknown>>();

  /** `folder` is the absolute path of the folder that `-o` names. */
  constructor(
    private readonly folder: string,
    private readonly cwd: string,
    private readonly overwrite: boolean,
    /** Whether the program's own `Copy` has written to a real path, which a later load does see. */
    private readonly isCopied: (real: string) => boolean,
  ) {}

  write(write: () => Promise<Written>): Promise<Written> {
    return inTurn(this.#writes, this.#loads, async () => {
      const written = await write();
      for (const { real, old } of written.changed)
        if (!this.#before.has(real)) this.#before.set(real, old?.hash && [old.hash, old.stat.size]);
      return written;
    });
  }

  load(path: string, load: () => Promise<Content>): Promise<Content> {
    const real = this.#realIfOverlapping(path);
    if (real === undefined) return load();
    return inTurn(this.#loads, this.#writes, async () => this.#asBefore(await load(), path, real));
  }

  #realIfOverlapping(path: string): string | undefined {
    try {
      const [real, folder] = [realLocation(path), realLocation(this.folder)];
      return isInside(real, folder) || isInside(folder, real) ? real : undefined;
    } catch {
      // Loading it or writing to it reports what is wrong with it.
      return undefined;
    }
  }

  #asBefore(content: Content, path: string, real: string): Content {
    const earlier = (file: FileValue, at: string): FileValue | undefined => {
      if (!this.#before.has(at) || this.isCopied(at)) return file;
      const blob = this.#before.get(at);
      return blob && new FileValue(...blob, file.origin, file.pathInOrigin);
    };
    if (!(content instanceof Dir)) {
      const file = earlier(content, real);
      if (file && (file === content || this.overwrite)) return file;
      const reason = file
        ? "the run has replaced it with its own result; write somewhere else, or allow it with --overwrite"
        : "no such file before the run wrote it as its own result";
      throw InputError.about(displayPath(path, this.cwd), reason);
    }
    if (![...this.#before.keys()].some((each) => isInside(each, real))) return content;
    const builder = new DirBuilder();
    for (const [inner, now] of content.entries()) {
      const file = earlier(now, joinLocation(real, inner));
      if (file) builder.add(inner, file);
    }
    return builder.build(content.origin);
  }
}

/** Does some work once the others that are under way have ended. Each waits only for earlier ones, so none waits for ever. */
function inTurn<T>(own: Set<Promise<unknown>>, others: Set<Promise<unknown>>, work: () => Promise<T>): Promise<T> {
  const turn: Promise<T> = Promise.allSettled(others)
    .then(work)
    .finally(() => own.delete(turn));
  own.add(turn);
  return turn;
}
