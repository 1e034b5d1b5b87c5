import { existsSync, rmSync } from "node:fs";
import pLimit from "p-limit";
import { type Content, Dir } from "../../values/dir.ts";
import type { ContentHash } from "../../values/file.ts";
import type { Emit } from "../events.ts";
import { InputError } from "../failure.ts";
import { absolutePath, displayPath, joinLocation, parseLocation } from "../files/location.ts";
import type { Inputs } from "./inputs.ts";
import { allOf, type Materializer, type Sources } from "./materialize.ts";
import { type Change, type Destination, FileWriter, type Replaces } from "./write-out.ts";

export interface CopiesSetup extends Omit<Sources, "remake"> {
  readonly materializer: Materializer;
  readonly inputs: Inputs;
  readonly overwrite: boolean;
  readonly emit: Emit;
}

/** `files.Copy`, `dirs.Copy` and `-o`. They are never cached: what was deleted since is written again. */
export class Copies {
  readonly #writer: FileWriter;
  readonly #uploads = pLimit(4);
  readonly #written = new Map<string, ContentHash>();
  /** The files that this run has made where there were none, by the paths that the program gave. */
  readonly #created = new Map<string, Change>();
  readonly #outdated = new Map<string, Change>();
  #uploaded = 0;

  constructor(private readonly setup: CopiesSetup) {
    const { cwd, store, local, materializer, inputs, overwrite, dryRun, emit } = setup;
    this.#writer = new FileWriter({
      cwd,
      store,
      overwrite,
      dryRun,
      hashAt: async (path) => (await local.file(path)).hash,
      wasRead: (_, stat, folder) => inputs.wasRead(stat, folder),
      prepare: (files) => materializer.ensure(files),
      onKept: (hash) => emit({ kind: "read", hash }),
      copyOut: (file, to, mode) => materializer.copyOut(file, to, mode),
      warn: (message) => emit({ kind: "warning", message }),
    });
  }

  /** False if it was left undone, as `replaces` can ask. */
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

    for (const [path, { hash }] of files) {
      const earlier = this.#written.get(path) ?? hash;
      if (earlier !== hash) emit({ kind: "warning", message: `${path} is written twice, with different content` });
      this.#written.set(path, hash);
    }
    if (replaces === "inputs") inputs.noteCopy(root);
    emit({
      kind: "written",
      destination: location.kind === "url" ? root : displayPath(root, cwd),
      files: files.length,
    });
    return true;
  }

  /** A new evaluation writes the same paths again, and that is no conflict. */
  restart(): void {
    for (const [path, change] of this.#created) this.#outdated.set(path, change);
    this.#written.clear();
  }

  /** Removes the files that only an outdated evaluation wrote, unless somebody has changed them since. */
  async removeOutdated(): Promise<void> {
    for (const [path, { real, file }] of this.#outdated) {
      if (this.#written.has(path)) continue;
      const found = existsSync(real) ? await this.setup.store.hasher.pass({ from: real }, file.size) : undefined;
      if (found?.[0] === file.hash) rmSync(real);
    }
  }

  async #uploadAll(files: readonly Destination[], replaces: Replaces): Promise<void> {
    const { urls, materializer, inputs, overwrite, dryRun } = this.setup;
    const isThere = await this.#uploads.map(files, ([url, file]) => urls.holds(url, file));
    const changes = files.filter((_, at) => !isThere[at]);
    const read = await inputs.readAt(changes.map(([url]) => url));
    const [first] = read.keys();
    if (first !== undefined && replaces !== "inputs" && !overwrite) {
      const reason = "the run read it as an input; write somewhere else, or allow it with --overwrite";
      throw new InputError(`cannot write ${first}: ${reason}`, reason);
    }
    // A source may be among the destinations, so all are in the store before the first upload.
    await materializer.ensure([...changes.map(([, file]) => file), ...read.values()]);
    if (!dryRun) await allOf(changes.map((change) => this.#uploads(() => this.#upload(change))));
  }

  /** From a checked copy, since an object could be damaged, or be collected halfway. */
  async #upload([url, file]: Destination): Promise<void> {
    const { urls, store, materializer } = this.setup;
    const path = `${store.scratch()}/outgoing-${this.#uploaded++}`;
    try {
      await materializer.copyOut(file, path, 0o600);
      await urls.upload(path, file, url);
    } finally {
      rmSync(path, { force: true });
    }
  }
}
