import { rmSync } from "node:fs";
import pLimit from "p-limit";
import { type Content, Dir } from "../../values/dir.ts";
import type { ContentHash, FileValue } from "../../values/file.ts";
import type { Emit } from "../events.ts";
import { InputError } from "../failure.ts";
import { below, nearby, parseLocation } from "./location.ts";
import { allOf, type Sources, type Supply } from "./supply.ts";
import { FileWriter } from "./write-out.ts";

type Placed = readonly [destination: string, file: FileValue];

/** `files.Copy`, `dirs.Copy` and `-o`. They are never cached: what was deleted since is written again. */
export class Copies {
  readonly #writer: FileWriter;
  readonly #uploads = pLimit(4);
  readonly #written = new Map<string, ContentHash>();
  #uploaded = 0;

  constructor(
    private readonly sources: Omit<Sources, "remake">,
    private readonly supply: Supply,
    private readonly emit: Emit,
  ) {
    this.#writer = new FileWriter({
      cwd: sources.cwd,
      storeRoot: sources.store.root,
      hashAt: async (path) => (await sources.local.file(path)).hash,
      copyOut: (file, to, mode) => supply.copyOut(file, to, mode),
    });
  }

  async copy(content: Content, destination: string): Promise<void> {
    const { cwd, dryRun } = this.sources;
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
    const files: Placed[] =
      content instanceof Dir ? content.entries().map(([path, file]) => [below(root, path), file]) : [[root, content]];
    for (const [path, { hash }] of files) {
      const earlier = this.#written.get(path) ?? hash;
      if (earlier !== hash) this.emit({ kind: "warning", message: `${path} is written twice, with different content` });
      this.#written.set(path, hash);
      this.emit({ kind: "read", hash });
    }
    if (!dryRun && location.kind === "url")
      await allOf(files.map((placed) => this.#uploads(() => this.#upload(placed))));
    else if (!dryRun) await this.#writer.write(files, content instanceof Dir ? root : undefined);
    this.emit({
      kind: "written",
      destination: location.kind === "url" ? root : nearby(root, cwd),
      files: files.length,
    });
  }

  /** From a checked copy, since an object could be damaged, or be collected halfway. */
  async #upload([url, file]: Placed): Promise<void> {
    const { urls, store } = this.sources;
    if (await urls.holds(url, file)) return;
    const path = `${store.scratch()}/outgoing-${this.#uploaded++}`;
    try {
      await this.supply.copyOut(file, path, 0o600);
      await urls.upload(path, file, url);
    } finally {
      rmSync(path, { force: true });
    }
  }
}
