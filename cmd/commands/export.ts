/** `cat` and `export`. They run nothing, so bytes come from the store or from the user's own unchanged file. */
import { createReadStream, existsSync, rmSync, statSync, writeFileSync } from "node:fs";
import { pipeline } from "node:stream/promises";
import { FileWriter } from "../../exec/engine/write-out.ts";
import { StoreError } from "../../exec/failure.ts";
import { absolutePath, displayPath, joinLocation } from "../../exec/files/location.ts";
import { resolveReference } from "../../exec/history/references.ts";
import type { Run } from "../../exec/history/run.ts";
import { RecordedInputs } from "../../exec/history/was-read.ts";
import { Store } from "../../exec/store/store.ts";
import { paramFilesOf } from "../../src/run/invocation.ts";
import { textFile } from "../../src/stdlib/files.ts";
import { showType } from "../../types/show.ts";
import { holds } from "../../types/traits.ts";
import { plural, someOf } from "../../util/words.ts";
import { type ContentHash, FileValue } from "../../values/file.ts";
import { layOutValue } from "../../values/layout.ts";
import { filesOf, partsOfValue } from "../../values/parts.ts";
import { printValue } from "../../values/print.ts";
import type { Arguments } from "../cli/command.ts";
import { CommandError, EXIT, UsageError } from "../cli/errors.ts";
import { taskOf, valueAt, withHistory } from "../cli/references.ts";
import { print, printError, printJson, sanitize, warn } from "../output/terminal.ts";
import type { CAT, EXPORT } from "../syntax/looking.ts";
import { recordedInvocation } from "./resume/recorded.ts";

function placesOf(store: Store, { hash, origin, pathInOrigin }: FileValue): string[] {
  const places = [
    store.objects.path(hash),
    ...(origin?.kind === "local" ? [joinLocation(origin.path, pathInOrigin)] : []),
  ];
  return places.filter((path) => statSync(path, { throwIfNoEntry: false })?.isFile());
}

function unavailable(store: Store, { hash, origin }: FileValue): CommandError {
  if (existsSync(store.objects.path(hash)))
    return new CommandError(
      `the content ${hash} is damaged in the store; millrace verify sets it aside, and the next run makes it again`,
    );
  if (origin?.kind === "local")
    return new CommandError(
      `the content ${hash} was read from ${origin.path}, which has changed, and the store has no copy`,
    );
  return new CommandError(
    `the content ${hash} is not in the store. A result is made again by millrace resume, and any other output by run --force NAME`,
  );
}

export const catCommand = ({ ref, path, store: root }: Arguments<typeof CAT>): Promise<number> =>
  withHistory(root, async (history) => {
    const { store } = history;
    const typed = valueAt(history, resolveReference(history, ref), path);
    const { value, type } = typed;
    if (!(value instanceof FileValue)) {
      const selectors = holds(type, "file", "dir")
        ? partsOfValue(typed).map(({ selector }) => (path ?? "") + selector)
        : [];
      if (selectors.length > 0)
        throw new CommandError(
          `this is ${showType(type)}, not one file. Use export, or give a PATH: ${someOf(selectors, 8)}`,
        );
      print(typeof value === "string" ? value.replace(/\n$/, "") : printValue(value, type));
      return EXIT.done;
    }
    for (const from of placesOf(store, value)) {
      // It is hashed first, since what has been written cannot be taken back.
      if ((await store.hasher.pass({ from }, value.size))[0] !== value.hash) continue;
      await pipeline(createReadStream(from), process.stdout, { end: false });
      return EXIT.done;
    }
    throw unavailable(store, value);
  });

/** An export notes what it writes, and keeps what it replaces. Where it cannot, it still writes new files. */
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

export function exportCommand(args: Arguments<typeof EXPORT>): Promise<number> {
  const { ref, path, out, overwrite, store: root, json } = args;
  if (out === undefined) throw new UsageError("export needs a folder to write to: -o DIR");
  return withHistory(root, async (history) => {
    const { store } = history;
    const referent = resolveReference(history, ref);
    const typed = valueAt(history, referent, path);
    const loneName =
      (typed.value instanceof FileValue && path && typed.value.pathInOrigin?.split("/").at(-1)) ||
      (typed.type.label ?? "Main");
    const texts = new Map<FileValue, string>();
    const dir = layOutValue(typed, loneName, (text) => {
      const file = textFile(text);
      texts.set(file, text);
      return file;
    });
    const copyOut = async (file: FileValue, to: string, mode: number): Promise<void> => {
      const text = texts.get(file);
      if (text !== undefined) return writeFileSync(to, text, { mode });
      for (const from of placesOf(store, file)) {
        if ((await store.hasher.pass({ from, copy: { to, mode } }, file.size))[0] === file.hash) return;
        rmSync(to);
      }
      throw unavailable(store, file);
    };
    const hashAt = async (from: string): Promise<ContentHash> =>
      (await store.hasher.pass({ from }, statSync(from).size))[0];
    const cwd = process.cwd();
    const folder = absolutePath(out, cwd);
    const run =
      referent.kind === "task" ? taskOf(history, referent)?.run : "run" in referent ? referent.run : undefined;
    const inputs = new RecordedInputs(history, run, filesOf(dir), run ? programFilesOf(run) : []);
    await writingIfPossible(store, (writable) =>
      new FileWriter({
        cwd,
        store: writable,
        overwrite,
        hashAt,
        wasRead: (at, stat) => inputs.has(stat, () => hashAt(at)),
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
