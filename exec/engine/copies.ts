import { existsSync, rmSync } from "node:fs";
import pLimit from "p-limit";
import { type Content, Dir } from "../../values/dir.ts";
import type { ContentHash } from "../../values/file.ts";
import type { Emit } from "../events.ts";
import { InputError } from "../failure.ts";
import { absolutePath, displayPath, joinLocation, parseLocation } from "../files/location.ts";
import type { Inputs } from "./inputs.ts";
import type { Materializer, Sources } from "./materialize.ts";
import { settleAll } from "./settle-all.ts";
import { type Change, type Destination, FileWriter, type Replaces } from "./write-out.ts";

export interface CopiesSetup extends Omit<Sources, "remake"> {
  readonly materializer: Materializer;
  readonly inputs: Inputs;
  readonly overwrite: boolean;
  readonly emit: Emit;
}

/**
 * Carries out `files.Copy`, `dirs.Copy` and `-o`: to a path through `write-out.ts`, and to S3 by upload.
 * A copy is never cached, so a destination that was deleted since the last run is written again.
 */
export class Copies {
  readonly #writer: FileWriter;
  readonly #uploads = pLimit(4);
  /** What the current evaluation has copied to each path or URL. */
  readonly #written = new Map<string, ContentHash>();
  /** The files that this run has made where there were none, by the paths that the program gave. */
  readonly #created = new Map<string, Change>();
  /** Those of `#created` that an outdated evaluation made. */
  readonly #outdated = new Map<string, Change>();
  #uploadCount = 0;

  constructor(private readonly setup: CopiesSetup) {
    const { cwd, store, local, materializer, inputs, overwrite, dryRun, emit } = setup;
    this.#writer = new FileWriter({
      cwd,
      store,
      overwrite,
      dryRun,
      hashAt: async (path) => (await local.file(path)).hash,
      wasRead: (real, stat, folder) => inputs.wasRead(real, stat, folder),
      prepare: (files) => materializer.ensure(files),
      onKept: (hash) => emit({ kind: "read", hash }),
      copyOut: (file, to, mode) => materializer.copyOut(file, to, mode),
      warn: (message) => emit({ kind: "warning", message }),
    });
  }

  /** False if the write was skipped. `WriteRequest` explains that, and `replaces` and `within`. */
  async copy(content: Content, destination: string, replaces: Replaces, within?: string): Promise<boolean> {
    const { cwd, inputs, emit } = this.setup;
    const location = parseLocation(destination, cwd);
    if (!(content instanceof Dir) && destination.endsWith("/")) {
      throw new InputError(
        `cannot write ${destination}: a file has no name of its own, so give its whole path`,
        "no file name",
      );
    }
    const root = location.kind === "url" ? location.url : location.path;
    if (/^https?:/.test(root))
      throw new InputError(`cannot write ${root}: content can be copied to a path or to s3://`);
    const files: Destination[] =
      content instanceof Dir
        ? content.entries().map(([path, file]) => [joinLocation(root, path), file])
        : [[root, content]];
    inputs.use(content);
    for (const [, { hash }] of files) emit({ kind: "read", hash });

    if (location.kind === "url") await this.#uploadAll(files, replaces);
    else {
      const folder = content instanceof Dir ? root : undefined;
      const outer = within === undefined ? undefined : absolutePath(within, cwd);
      const changes = await this.#writer.write({ files, folder, within: outer, replaces });
      if (!changes) return false;
      for (const change of changes) if (!change.old) this.#created.set(change.path, change);
    }

    this.#noteWritten(files);
    if (replaces === "inputs") inputs.noteCopy(root);
    emit({
      kind: "written",
      destination: location.kind === "url" ? root : displayPath(root, cwd),
      files: files.length,
    });
    return true;
  }

  /** Starts the next evaluation, which may write the same paths again with no warning. */
  restart(): void {
    for (const [path, change] of this.#created) this.#outdated.set(path, change);
    this.#written.clear();
  }

  /** Removes the files that only an outdated evaluation wrote, unless somebody has changed them since. */
  async removeOutdated(): Promise<void> {
    for (const [path, { real, file }] of this.#outdated) {
      if (this.#written.has(path) || !existsSync(real)) continue;
      const [hash] = await this.setup.store.hasher.pass({ from: real }, file.size);
      if (hash === file.hash) rmSync(real);
    }
  }

  #noteWritten(files: readonly Destination[]): void {
    for (const [path, { hash }] of files) {
      const earlier = this.#written.get(path);
      if (earlier !== undefined && earlier !== hash)
        this.setup.emit({ kind: "warning", message: `${path} is written twice, with different content` });
      this.#written.set(path, hash);
    }
  }

  async #uploadAll(files: readonly Destination[], replaces: Replaces): Promise<void> {
    const { urls, materializer, inputs, overwrite, dryRun } = this.setup;
    const isThere = await this.#uploads.map(files, ([url, file]) => urls.holds(url, file));
    const changes = files.filter((_, at) => !isThere[at]);
    const read = await inputs.readAmong(changes.map(([url]) => url));
    const [first] = read.keys();
    if (first !== undefined && replaces !== "inputs" && !overwrite) {
      const reason = "the run read it as an input; write somewhere else, or allow it with --overwrite";
      throw InputError.about(`cannot write ${first}`, reason);
    }
    // A source may be among the destinations, so all are in the store before the first upload.
    await materializer.ensure([...changes.map(([, file]) => file), ...read.values()]);
    if (!dryRun) await settleAll(changes.map((change) => this.#uploads(() => this.#upload(change))));
  }

  /** Uploads a checked, private copy, since the store's object could be damaged, or be deleted by `gc` halfway. */
  async #upload([url, file]: Destination): Promise<void> {
    const { urls, store, materializer } = this.setup;
    const path = `${store.scratch()}/outgoing-${this.#uploadCount++}`;
    try {
      await materializer.copyOut(file, path, 0o600);
      await urls.upload(path, file, url);
    } finally {
      rmSync(path, { force: true });
    }
  }
}
