import { existsSync, rmSync } from "node:fs";
import pLimit from "p-limit";
import { type Content, Dir } from "../../values/dir.ts";
import type { ContentHash } from "../../values/file.ts";
import { filesOf } from "../../values/parts.ts";
import type { Emit } from "../events.ts";
import { InputError } from "../failure.ts";
import { displayPath, joinLocation, parseLocation } from "../files/location.ts";
import { copyExisting } from "./existing-content.ts";
import type { Inputs } from "./inputs.ts";
import type { Materializer, Sources } from "./materialize.ts";
import { type Destination, FileWriter, type Replaces, type WriteSetup, type Written } from "./results/file-writer.ts";
import type { Placement } from "./results/placer.ts";
import { settleAll } from "./settle-all.ts";

export interface CopiesSetup extends Omit<Sources, "remake"> {
  readonly materializer: Materializer;
  readonly inputs: Inputs;
  readonly overwrite: boolean;
  readonly interrupt: AbortSignal;
  readonly emit: Emit;
}

/**
 * Carries out `files.Copy` and `dirs.Copy`: to a path through `FileWriter`, and to S3 by upload.
 * A copy is never cached, so a destination that was deleted since the last run is written again.
 */
export class Copies {
  readonly writeSetup: WriteSetup;
  /** `-o` shares it, so that all the files of a run have one mtime. */
  readonly writer: FileWriter;
  /** The real paths that the current evaluation's `Copy`s have written. */
  readonly #copiedTo = new Set<string>();
  readonly #uploads = pLimit(4);
  /** What the current evaluation has copied to each path or URL. A provisional file has no hash here. */
  readonly #written = new Map<string, ContentHash | undefined>();
  /** The files that this run has made where there were none, by the paths that the program gave. */
  readonly #created = new Map<string, Placement>();
  /** Those of `#created` that an outdated evaluation made. */
  readonly #outdated = new Map<string, Placement>();
  #uploadCount = 0;

  constructor(private readonly setup: CopiesSetup) {
    const { cwd, store, materializer, inputs, overwrite, dryRun, interrupt, emit } = setup;
    this.writeSetup = {
      cwd,
      store,
      overwrite,
      dryRun,
      // A failure elsewhere in the run does not stop a write, so that what has finished is there.
      stop: interrupt,
      wasRead: (real, stat, folder) => inputs.wasRead(real, stat, folder),
      prepare: (files) => materializer.ensure(files),
      copyOut: async (file, to, mode, label) => {
        if (!(await copyExisting(store, file, to, mode, interrupt, label))) await materializer.copyOut(file, to, mode);
      },
      warn: (message) => emit({ kind: "warning", message }),
    };
    this.writer = new FileWriter(this.writeSetup);
  }

  async copy(content: Content, destination: string, replaces: Replaces): Promise<void> {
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
    this.noteSource(content);
    const folder = content instanceof Dir ? root : undefined;
    const count = await (location.kind === "url"
      ? this.#uploadAll(files, replaces)
      : this.#writeAll(files, folder, replaces));
    if (replaces === "inputs") inputs.noteCopy(root);
    const shown = location.kind === "url" ? root : displayPath(root, cwd);
    emit({ kind: "written", destination: shown, files: count, unchanged: files.length - count });
  }

  /** Notes content that is about to be written, which the run needs like any input. */
  noteSource(content: Content): void {
    this.setup.inputs.use(content);
    for (const { hash } of filesOf(content)) this.setup.emit({ kind: "read", hash });
  }

  /** A provisional file may be written again with other content, with no warning. */
  noteWritten({ changed, unchanged }: Written, isProvisional = false): void {
    for (const change of changed)
      if (!change.old || this.#created.has(change.path)) this.#created.set(change.path, change);
    const files = [...changed, ...unchanged].map(({ path, file }): Destination => [path, file]);
    if (!isProvisional) this.#noteContent(files);
    else for (const [path] of files) if (!this.#written.has(path)) this.#written.set(path, undefined);
  }

  hasCopiedTo(real: string): boolean {
    return this.#copiedTo.has(real);
  }

  /** Starts the next evaluation, which may write the same paths again with no warning. */
  restart(): void {
    for (const [path, change] of this.#created) this.#outdated.set(path, change);
    this.#written.clear();
    this.#copiedTo.clear();
  }

  /** Removes the files that only an outdated evaluation wrote, unless somebody has changed them since. */
  async removeOutdated(): Promise<void> {
    for (const [path, { real, file }] of this.#outdated) {
      if (this.#written.has(path) || !existsSync(real)) continue;
      const [hash] = await this.setup.store.hasher.pass({ from: real }, file.size);
      if (hash === file.hash) rmSync(real);
    }
    this.#outdated.clear();
  }

  /** Gives the number of files that were not there already, as `#uploadAll` does. */
  async #writeAll(files: readonly Destination[], folder: string | undefined, replaces: Replaces): Promise<number> {
    const written = await this.writer.write({ files, folders: [], within: folder, replaces });
    this.noteWritten(written);
    for (const { real } of [...written.changed, ...written.unchanged]) this.#copiedTo.add(real);
    return written.changed.length;
  }

  #noteContent(files: readonly Destination[]): void {
    for (const [path, { hash }] of files) {
      const earlier = this.#written.get(path);
      if (earlier !== undefined && earlier !== hash)
        this.setup.emit({ kind: "warning", message: `${path} is written twice, with different content` });
      this.#written.set(path, hash);
    }
  }

  async #uploadAll(files: readonly Destination[], replaces: Replaces): Promise<number> {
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
    this.#noteContent(files);
    return changes.length;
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
