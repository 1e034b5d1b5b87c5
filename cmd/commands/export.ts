import { statSync } from "node:fs";
import { absenceOf, copyExisting } from "../../exec/engine/existing-content.ts";
import { FileWriter } from "../../exec/engine/write-out.ts";
import { StoreError } from "../../exec/failure.ts";
import { absolutePath, displayPath, joinLocation } from "../../exec/files/location.ts";
import { resolveReference } from "../../exec/history/references.ts";
import type { Run } from "../../exec/history/run.ts";
import { RecordedInputs } from "../../exec/history/was-read.ts";
import { Store } from "../../exec/store/store.ts";
import { paramFilesOf } from "../../src/run/invocation.ts";
import { textFile } from "../../src/stdlib/files.ts";
import { sanitize } from "../../util/terminal-text.ts";
import { plural } from "../../util/words.ts";
import { type ContentHash, FileValue } from "../../values/file.ts";
import { layOutValue } from "../../values/layout.ts";
import { filesOf, type Typed } from "../../values/parts.ts";
import { type Command, defineCommand } from "../cli/command.ts";
import { CommandError, EXIT, UsageError } from "../cli/errors.ts";
import { flag, JSON_OPTION, STORE_OPTION, text } from "../cli/options.ts";
import { recordedInvocation } from "../cli/recorded-invocation.ts";
import { ANY_REFERENCE, findRun, VALUE_PATH, valueAt, withHistory } from "../cli/references.ts";
import type { Arguments, Syntax } from "../cli/syntax.ts";
import { one } from "../cli/syntax.ts";
import { showAbsence } from "../output/missing-content.ts";
import { printError, printJson, warn } from "../output/terminal.ts";

const SYNTAX = {
  operands: { ref: one("REF", ANY_REFERENCE), path: VALUE_PATH },
  options: {
    out: text("DIR", "The folder", "o"),
    overwrite: flag("Replace write-protected files, and files that the run read"),
    store: STORE_OPTION,
    json: JSON_OPTION,
  },
  examples: [["export last -o results", "The whole of the last result"]],
} satisfies Syntax;

/**
 * An export notes in the store which files it writes, and keeps a copy of those that it replaces. With a store that is
 * read-only it can do neither, but still writes new files.
 */
async function writingIfPossible(reader: Store, write: (store: Store) => Promise<unknown>): Promise<void> {
  let store = reader;
  try {
    store = new Store(reader.root, "write");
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

function exportCommand(args: Arguments<typeof SYNTAX>): Promise<number> {
  const { ref, path, out, overwrite, store: root, json } = args;
  if (out === undefined) throw new UsageError("export needs a folder to write to: -o DIR");
  return withHistory(root, async (history) => {
    const { store } = history;
    const referent = resolveReference(history, ref);
    const typed = valueAt(history, referent, path);
    const dir = layOutValue(typed, loneFileName(typed, path), textFile);
    const copyOut = async (file: FileValue, to: string, mode: number): Promise<void> => {
      if (!(await copyExisting(store, file, to, mode)))
        throw new CommandError(showAbsence(file.hash, absenceOf(store, file)));
    };
    const hashAt = async (from: string): Promise<ContentHash> =>
      (await store.hasher.pass({ from }, statSync(from).size))[0];
    const cwd = process.cwd();
    const folder = absolutePath(out, cwd);
    const run = referent.kind === "content" ? undefined : findRun(history, referent);
    const inputs = new RecordedInputs(history, run, filesOf(dir), run ? programFilesOf(run) : []);
    await writingIfPossible(store, (writable) =>
      new FileWriter({
        cwd,
        store: writable,
        overwrite,
        hashAt,
        wasRead: (at, stat) => inputs.has(at, stat, () => hashAt(at)),
        copyOut,
        warn: (message) => warn(sanitize(message)),
      }).write({
        files: dir.entries().map(([inner, file]) => [joinLocation(folder, inner), file]),
        folder,
        replaces: "others",
      }),
    );
    if (json) printJson({ out: folder, files: dir.entries().map(([inner]) => inner) });
    else printError(`wrote ${plural(dir.length, "file")} to ${displayPath(folder, cwd)}`);
    return EXIT.done;
  });
}

export const EXPORT: Command = defineCommand(SYNTAX, exportCommand);
