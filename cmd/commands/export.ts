import { absenceOf, copyExisting } from "../../exec/engine/existing-content.ts";
import { FileWriter, type WriteSetup } from "../../exec/engine/results/file-writer.ts";
import { OutFolder } from "../../exec/engine/results/out-folder.ts";
import { examine } from "../../exec/engine/results/present-file.ts";
import type { Emit } from "../../exec/events.ts";
import { StoreError } from "../../exec/failure.ts";
import { absolutePath } from "../../exec/files/location.ts";
import { resolveReference } from "../../exec/history/references.ts";
import type { Run } from "../../exec/history/run.ts";
import { RecordedInputs } from "../../exec/history/was-read.ts";
import { Store } from "../../exec/store/store.ts";
import { outSourcesOf, paramFilesOf } from "../../src/run/invocation.ts";
import { textFile } from "../../src/stdlib/files.ts";
import { FileValue } from "../../values/file.ts";
import { layOutValue } from "../../values/layout.ts";
import { filesOf, type Typed } from "../../values/parts.ts";
import { type Command, defineCommand } from "../cli/command.ts";
import { CommandError, EXIT, UsageError } from "../cli/errors.ts";
import { flag, JSON_OPTION, STORE_OPTION, text } from "../cli/options.ts";
import { recordedInvocation } from "../cli/recorded-invocation.ts";
import { ANY_REFERENCE, findRun, VALUE_PATH, valueAt, withHistory } from "../cli/references.ts";
import { FLAG_ONLY_OPTIONS, SETTING_FLAGS } from "../cli/run-flags.ts";
import { environmentSettings } from "../cli/settings.ts";
import type { Arguments, Syntax } from "../cli/syntax.ts";
import { one } from "../cli/syntax.ts";
import { showAbsence } from "../output/missing-content.ts";
import { openProgress } from "../output/open-progress.ts";
import { printJson } from "../output/terminal.ts";

const SYNTAX = {
  operands: { ref: one("REF", ANY_REFERENCE), path: VALUE_PATH },
  options: {
    out: text("DIR", "The folder", "o"),
    overwrite: flag("Replace write-protected files, and files that the run read"),
    prune: FLAG_ONLY_OPTIONS.prune,
    outMode: SETTING_FLAGS.outMode,
    store: STORE_OPTION,
    json: JSON_OPTION,
  },
  examples: [["export last -o results", "The whole of the last result"]],
} satisfies Syntax;

/**
 * An export notes in the store which files it writes, and keeps a copy of those that it replaces. With a store that is
 * read-only it can do neither, but still writes new files.
 */
async function writingIfPossible(reader: Store, emit: Emit, write: (store: Store) => Promise<unknown>): Promise<void> {
  let store = reader;
  try {
    store = new Store(reader.root, "write", emit);
  } catch (error) {
    if (!(error instanceof StoreError)) throw error;
  }
  try {
    await write(store);
  } finally {
    if (store !== reader) await store.close();
  }
}

/** The modules, params files and sheet of a run. */
function programFilesOf(run: Run): string[] {
  const { sources, cwd } = run.start;
  return [...sources.map(({ path }) => path), ...paramFilesOf(recordedInvocation(run), cwd)];
}

/** The name for a value that is exported as one file. A file that PATH picks out of a dir keeps the name it has there. */
function loneFileName({ value, type }: Typed, path: string | undefined): string {
  const nameInDir = value instanceof FileValue && path ? value.pathInOrigin?.split("/").at(-1) : undefined;
  return nameInDir || (type.label ?? "Main");
}

const writeSetup = (store: Store, inputs: RecordedInputs, cwd: string, overwrite: boolean, emit: Emit): WriteSetup => ({
  cwd,
  store,
  overwrite,
  wasRead: (real, stat) =>
    inputs.has(real, stat, async () => (await examine(store, real, stat, stat.size, undefined)).hash),
  copyOut: async (file, to, mode, label) => {
    if (!(await copyExisting(store, file, to, mode, undefined, label)))
      throw new CommandError(showAbsence(file.hash, absenceOf(store, file)));
  },
  warn: (message) => emit({ kind: "warning", message }),
});

async function exportCommand(args: Arguments<typeof SYNTAX>): Promise<number> {
  const { ref, path, out, overwrite, prune = false, store: root, json } = args;
  if (out === undefined) throw new UsageError("export needs a folder to write to: -o DIR");
  const mode = args.outMode ?? (await environmentSettings()).outMode ?? "copy";
  return withHistory(root, async (history) => {
    const referent = resolveReference(history, ref);
    const typed = valueAt(history, referent, path);
    const layout = layOutValue(typed, loneFileName(typed, path), textFile);
    const cwd = process.cwd();
    const folder = absolutePath(out, cwd);
    const run = referent.kind === "content" ? undefined : findRun(history, referent);
    const inputs = new RecordedInputs(history, run, filesOf(layout.files), run ? programFilesOf(run) : []);
    const sources = run ? outSourcesOf(run.start.file, recordedInvocation(run).sheet?.path, run.start.cwd) : [];
    const progress = await openProgress({ dryRun: false, hasTasks: false });
    const emit: Emit = (event) => {
      if (event.kind !== "written" || !json) progress.note(event);
    };
    await writingIfPossible(history.store, emit, async (store) => {
      const setup = writeSetup(store, inputs, cwd, overwrite, emit);
      const target = new OutFolder({
        ...setup,
        writer: new FileWriter(setup),
        path: folder,
        sources,
        mode,
        prune,
        emit,
      });
      if (store.isWritable) store.partial.sweep();
      await target.write(layout, undefined, "others");
      target.report(undefined);
      await target.finish([]);
    }).finally(() => progress.close());
    if (json) printJson({ out: folder, files: layout.files.entries().map(([inner]) => inner) });
    return EXIT.done;
  });
}

export const EXPORT: Command = defineCommand(SYNTAX, exportCommand);
