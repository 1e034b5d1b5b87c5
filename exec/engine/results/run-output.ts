/** A run's `-o`: joins the folder to the run's inputs and its `Copy`s. */
import type { Content } from "../../../values/dir.ts";
import type { Layout } from "../../../values/layout.ts";
import type { Emit } from "../../events.ts";
import { displayPath, joinLocation, parseLocation } from "../../files/location.ts";
import type { OutRequest, OutStage, SessionOptions, Unfinished } from "../../session.ts";
import type { Copies } from "../copies.ts";
import type { Inputs } from "../inputs.ts";
import { EarlyWrites } from "./early-writes.ts";
import type { Replaces, Written } from "./file-writer.ts";
import { OutFolder } from "./out-folder.ts";

export interface RunOutput {
  /** False if some files were put off until the last stage. */
  write(layout: Layout, row: string | undefined, stage: OutStage): Promise<boolean>;
  /** Loads one of the user's files or folders as it was before this run wrote any of its result. */
  load(path: string, load: () => Promise<Content>): Promise<Content>;
  restart(): void;
  finish(unfinished: readonly Unfinished[]): Promise<void>;
}

const REPLACES: Readonly<Record<OutStage, Replaces>> = {
  provisional: "nothing",
  part: "results",
  complete: "results",
  last: "others",
};

const isWhole = (stage: OutStage): boolean => stage === "complete" || stage === "last";

export function openRunOutput(
  { folder, sources }: OutRequest,
  options: SessionOptions,
  copies: Copies,
  inputs: Inputs,
  emit: Emit,
): RunOutput {
  const location = parseLocation(folder, options.cwd);
  if (location.kind === "local") return new LocalOutput(location.path, sources, options, copies, inputs, emit);
  if (options.prune) emit({ kind: "warning", message: "--prune removes nothing from S3" });
  // The store does not know which objects in a bucket are its own, so nothing goes there until it is complete.
  return {
    write: async ({ files }, row, stage) => {
      if (isWhole(stage)) await copies.copy(files, joinLocation(location.url, row), "others");
      return true;
    },
    load: (_, load) => load(),
    restart: () => {},
    finish: async () => {},
  };
}

class LocalOutput implements RunOutput {
  readonly #folder: OutFolder;
  readonly #early: EarlyWrites;

  constructor(
    private readonly path: string,
    sources: readonly string[],
    { outMode, prune, cwd, overwrite }: SessionOptions,
    private readonly copies: Copies,
    private readonly inputs: Inputs,
    emit: Emit,
  ) {
    const { writeSetup, writer } = copies;
    this.#folder = new OutFolder({ ...writeSetup, writer, path, sources, mode: outMode, prune, emit });
    this.#early = new EarlyWrites(path, cwd, overwrite, (real) => copies.hasCopiedTo(real));
  }

  async write(layout: Layout, row: string | undefined, stage: OutStage): Promise<boolean> {
    this.copies.noteSource(layout.files);
    const write = (): Promise<Written> => this.#folder.write(layout, row, REPLACES[stage]);
    const written = await (stage === "last" ? write() : this.#early.write(write));
    this.copies.noteWritten(written, stage === "provisional");
    const isAllThere = written.putOff.length === 0;
    if (isWhole(stage) && isAllThere) this.#folder.report(row);
    return isAllThere;
  }

  load(path: string, load: () => Promise<Content>): Promise<Content> {
    return this.#early.load(path, load);
  }

  restart(): void {
    this.#folder.restart();
  }

  async finish(unfinished: readonly Unfinished[]): Promise<void> {
    const folder = this.#folder.realPath();
    if (folder === undefined) return;
    await this.copies.removeOutdated();
    await this.#folder.finish(unfinished, (real) => this.copies.hasCopiedTo(real));
    if (unfinished.length > 0) return;
    const { store, cwd, warn } = this.copies.writeSetup;
    const input = await this.inputs.dirThatReadsBack(folder, (real) => store.written.at(real)?.result !== undefined);
    if (input === undefined) return;
    warn(
      `the results in ${displayPath(this.path, cwd)} are part of the input folder ${displayPath(input, cwd)}, so the next run ` +
        "may read them as input; write them somewhere else, or pick the inputs with dirs.Glob",
    );
  }
}
