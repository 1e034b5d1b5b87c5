/** Finds a run's program and working directory again, when its store may have been moved or copied. */
import { existsSync, statSync } from "node:fs";
import { dirname, isAbsolute, relative, resolve } from "node:path";
import { StoreError } from "../../../exec/failure.ts";
import type { Run } from "../../../exec/history/run.ts";
import { storeExists } from "../../../exec/store/format.ts";
import { DISK } from "../../../src/disk.ts";
import { readSource } from "../../../src/loader.ts";
import { isSamePlace } from "../../../src/module-paths.ts";
import { Refusal } from "../../../src/syntax/diagnostic.ts";
import { shellQuote } from "../../../util/shell.ts";
import { UsageError } from "../../cli/errors.ts";
import { withHistory } from "../../cli/references.ts";

export interface RunInStore extends Pick<Run, "start" | "summary"> {
  readonly store: string;
  /** Where the store was at the time, if the record says. */
  readonly storePath: string | undefined;
}

export interface Place {
  readonly file: string | undefined;
  readonly cwd: string;
  /** Says what was chosen, where the user may have meant something else. */
  readonly warning?: string | undefined;
}

/** How a program on disk compares with the one that the run recorded. */
type Comparison = "same" | "edited" | "unrelated" | "missing";

/**
 * Where `path` is now, if it moved along with `from`. For example, `/a/lib.rf` with `/a/m.rf` to `/b/m.rf` is
 * `/b/lib.rf`.
 */
const movedAlong = (path: string, from: string, to: string): string =>
  resolve(dirname(to), relative(dirname(from), path));

export async function placeOfRun(run: RunInStore): Promise<Place> {
  const { start, summary, store } = run;
  const besideStore = resolve(dirname(store), summary.program);
  const place =
    start.file === undefined || isSamePlace(DISK, start.file, besideStore)
      ? placeOfUnmovedProgram(run)
      : await choosePlace(run, start.file, besideStore);
  if (!existsSync(place.cwd)) throw new UsageError(`run ${summary.id} was started in ${start.cwd}, which is gone`);
  return place;
}

/** The run had no file, or one outside its project, so only its working directory can have moved with the store. */
function placeOfUnmovedProgram({ start: { file, cwd }, summary, store, storePath }: RunInStore): Place {
  if (storePath === undefined || !isAbsolute(storePath) || isSamePlace(DISK, dirname(storePath), dirname(store)))
    return { file, cwd };
  const folder = existsSync(cwd) ? cwd : movedAlong(cwd, storePath, store);
  return { file, cwd: folder, warning: `the store has moved since run ${summary.id}, which is resumed in ${folder}` };
}

/**
 * The store has moved: either with its project, so that the program is at `besideStore`, or alone. This decides which.
 */
async function choosePlace(run: RunInStore, original: string, besideStore: string): Promise<Place> {
  const { start, summary, store } = run;
  const atOriginal = compareProgram(run, original, original);
  const atStore = compareProgram(run, original, besideStore);
  const isOriginalGone = atOriginal === "missing" || atOriginal === "unrelated";
  const announce = (taken: string, other: string): string =>
    `the store has moved since run ${summary.id}; resuming ${taken}, and not ${other}`;
  const stayed = { file: original, cwd: start.cwd, warning: announce(original, besideStore) };
  const moved = { file: besideStore, cwd: movedAlong(start.cwd, original, besideStore) };
  const unclear = (problem: string): UsageError =>
    new UsageError(
      `run ${summary.id} ran ${original}, ${problem}\n` +
        `Run the program that you mean, which reuses every finished task: millrace run FILE.rf --store ${shellQuote(store)}`,
    );

  if (atStore === "missing") {
    if (isOriginalGone) throw unclear("which is gone");
    return existsSync(start.cwd)
      ? { ...stayed, warning: `the store has moved since run ${summary.id}; resuming ${original} in ${start.cwd}` }
      : placeOfUnmovedProgram(run);
  }
  if (atStore === "unrelated") {
    if (isOriginalGone) throw unclear(`which is gone, and ${besideStore} is another program`);
    return stayed;
  }
  if (isOriginalGone || (await holdsRun(movedAlong(store, besideStore, original), summary.id))) {
    const edited = `${announce(besideStore, original)}. Its text is not what the run had`;
    return { ...moved, warning: atStore === "edited" ? edited : undefined };
  }
  // The store has left a folder that still holds a program. Two programs that both predate the run are two projects.
  if (atStore === "same" && !(atOriginal === "same" && predates(run, original) && predates(run, besideStore)))
    return { ...moved, warning: announce(besideStore, original) };
  if (atOriginal === "same") return stayed;
  throw unclear(`but the store has moved, and both that and ${besideStore} have been changed since`);
}

/** A file that nothing has touched since before the run cannot be a later copy or edit of the run's. */
const predates = ({ summary }: RunInStore, path: string): boolean => statSync(path).ctimeMs < summary.startedAt;

function compareProgram(run: RunInStore, original: string, file: string): Comparison {
  if (!existsSync(file)) return "missing";
  const differing = run.start.sources
    .map(({ path, text }) => ({ path: movedAlong(path, original, file), text }))
    .filter(({ path, text }) => existsSync(path) && textOf(path) !== text);
  if (differing.length === 0) return "same";
  return differing.some(({ path }) => predates(run, path)) && predates(run, file) ? "unrelated" : "edited";
}

function textOf(path: string): string | undefined {
  try {
    return readSource(DISK, path, dirname(path)).text;
  } catch (error) {
    if (error instanceof Refusal) return undefined;
    throw error;
  }
}

/** Whether `store` has the run. If the store at the old place still does, the project was copied and not moved. */
async function holdsRun(store: string, id: string): Promise<boolean> {
  try {
    return storeExists(store) && (await withHistory(store, (history) => history.run(id) !== undefined));
  } catch (error) {
    if (error instanceof StoreError) return false;
    throw error;
  }
}
