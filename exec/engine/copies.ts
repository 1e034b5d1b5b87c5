import { rmSync } from "node:fs";
import pLimit from "p-limit";
import { type Content, Dir } from "../../values/dir.ts";
import type { ContentHash } from "../../values/file.ts";
import type { Emit } from "../events.ts";
import { InputError } from "../failure.ts";
import type { Inputs } from "./inputs.ts";
import { below, nearby, parseLocation } from "./location.ts";
import { allOf, type Sources, type Supply } from "./supply.ts";
import { type Destination, FileWriter, type WriteRequest } from "./write-out.ts";

export interface CopiesSetup extends Omit<Sources, "remake"> {
  readonly supply: Supply;
  readonly inputs: Inputs;
  readonly overwrite: boolean;
  readonly emit: Emit;
}

/** `files.Copy`, `dirs.Copy` and `-o`. They are never cached: what was deleted since is written again. */
export class Copies {
  readonly #writer: FileWriter;
  readonly #uploads = pLimit(4);
  readonly #written = new Map<string, ContentHash>();
  #uploaded = 0;

  constructor(private readonly setup: CopiesSetup) {
    const { cwd, store, local, supply, inputs, overwrite, dryRun, stop, emit } = setup;
    this.#writer = new FileWriter({
      cwd,
      storeRoot: store.root,
      overwrite,
      dryRun,
      hashAt: async (path) => (await local.file(path)).hash,
      wasRead: (_, stat, folder) => inputs.wasRead(stat, folder),
      prepare: (files) => supply.ensure(files),
      keep: async (path, size) => {
        const [hash] = await store.objects.copyIn(path, size, stop);
        emit({ kind: "read", hash });
        await store.commits.flush();
        return hash;
      },
      copyOut: (file, to, mode) => supply.copyOut(file, to, mode),
      warn: (message) => emit({ kind: "warning", message }),
    });
  }

  /** False if it was left undone, as `replaces` can ask. */
  async copy(content: Content, destination: string, replaces: WriteRequest["replaces"]): Promise<boolean> {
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
      content instanceof Dir ? content.entries().map(([path, file]) => [below(root, path), file]) : [[root, content]];
    inputs.use(content);
    for (const [, { hash }] of files) emit({ kind: "read", hash });

    if (location.kind === "url") await this.#uploadAll(files, replaces);
    else if (!(await this.#writer.write({ files, folder: content instanceof Dir ? root : undefined, replaces })))
      return false;

    for (const [path, { hash }] of files) {
      const earlier = this.#written.get(path) ?? hash;
      if (earlier !== hash) emit({ kind: "warning", message: `${path} is written twice, with different content` });
      this.#written.set(path, hash);
    }
    if (replaces === "inputs") inputs.noteCopy(root);
    emit({ kind: "written", destination: location.kind === "url" ? root : nearby(root, cwd), files: files.length });
    return true;
  }

  /** A new evaluation writes the same paths again, and that is no conflict. */
  restart(): void {
    this.#written.clear();
  }

  async #uploadAll(files: readonly Destination[], replaces: WriteRequest["replaces"]): Promise<void> {
    const { urls, supply, inputs, overwrite, dryRun } = this.setup;
    const isThere = await this.#uploads.map(files, ([url, file]) => urls.holds(url, file));
    const changes = files.filter((_, at) => !isThere[at]);
    const read = await inputs.readAt(changes.map(([url]) => url));
    const [first] = read.keys();
    if (first !== undefined && replaces !== "inputs" && !overwrite) {
      const reason = "the run read it as an input; write somewhere else, or allow it with --overwrite";
      throw new InputError(`cannot write ${first}: ${reason}`, reason);
    }
    // A source may be among the destinations, so all are in the store before the first upload.
    await supply.ensure([...changes.map(([, file]) => file), ...read.values()]);
    if (!dryRun) await allOf(changes.map((change) => this.#uploads(() => this.#upload(change))));
  }

  /** From a checked copy, since an object could be damaged, or be collected halfway. */
  async #upload([url, file]: Destination): Promise<void> {
    const { urls, store, supply } = this.setup;
    const path = `${store.scratch()}/outgoing-${this.#uploaded++}`;
    try {
      await supply.copyOut(file, path, 0o600);
      await urls.upload(path, file, url);
    } finally {
      rmSync(path, { force: true });
    }
  }
}
