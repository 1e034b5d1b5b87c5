/**
 * A dir holds only paths and the bytes of files. This tells the user what else a folder had:
 *
 * - Odd entries, such as dangling links. They may stand for missing data, so every run that uses the dir warns of them.
 * - Empty folders and the modes of programs. Losing these is usually harmless, so there is one warning for each exec,
 *   and only when one of its tasks runs.
 */
import { someOf, withCommas } from "../../util/words.ts";
import type { Content, Dir } from "../../values/dir.ts";
import { filesOf } from "../../values/parts.ts";
import type { Emit, Task } from "../events.ts";
import { errorCode } from "../files/errors.ts";
import { displayPath, joinLocation } from "../files/location.ts";
import { shouldYield, yieldToEventLoop } from "../files/pace.ts";
import { readAt } from "../files/tail.ts";
import type { Unvisited } from "../files/walk.ts";
import type { Objects } from "../store/objects.ts";
import type { Omission, TaskResult, TreeEntry } from "../store/result.ts";
import { showPosition, type TaskRequest, taskTitle } from "../task.ts";
import { inputsOf } from "../task-key.ts";

const MAX_EXAMPLES = 5;
/** So many tasks of one exec get a warning of their odd entries. */
const MAX_TASKS_WARNED = 10;

/** How a script, an ELF binary and a Mach-O binary begin. */
const PROGRAM_STARTS = ["#!", "\x7fELF", "\xcf\xfa\xed\xfe"];

/**
 * The paths of the programs among a task's executable files. The mode alone says little: inputs are staged executable,
 * so their copies are too, and so are the files of many archives.
 */
export async function newPrograms(
  executables: readonly TreeEntry[],
  { script }: TaskRequest,
  objects: Objects,
): Promise<string[]> {
  if (executables.length === 0) return [];
  const inputs = new Set(
    inputsOf(script)
      .flatMap(filesOf)
      .map(({ hash }) => hash),
  );
  const programs: string[] = [];
  for (const [path, hash] of executables) {
    if (!inputs.has(hash) && isProgram(objects.path(hash))) programs.push(path);
    if (shouldYield()) await yieldToEventLoop();
  }
  return programs;
}

function isProgram(path: string): boolean {
  try {
    const head = readAt(path, 0, 4).toString("latin1");
    return PROGRAM_STARTS.some((start) => head.startsWith(start));
  } catch (error) {
    // A concurrent `gc` may have removed the object, which is no reason to fail the task here.
    if (errorCode(error) === undefined) throw error;
    return false;
  }
}

/** What is stored with a result about one dir output. `programs` are the paths of those that the task made. */
export function omissionsOf(
  output: number,
  { oddEntries, emptyFolders }: Unvisited,
  programs: readonly string[],
): Omission[] {
  const omission = (kind: Omission["kind"], all: Omission["examples"]): Omission[] =>
    all.length === 0 ? [] : [{ output, kind, count: all.length, examples: all.slice(0, MAX_EXAMPLES) }];
  const plain = (paths: readonly string[]): Omission["examples"] => paths.map((path) => ({ path }));
  return [
    ...omission("odd-entries", oddEntries),
    ...omission("empty-folders", plain(emptyFolders)),
    ...omission("modes", plain(programs)),
  ];
}

function listed({ examples, count }: Pick<Omission, "examples" | "count">): string {
  const shown = examples.map(({ path, reason }) => (reason === undefined ? path : `${path} (${reason})`)).join(", ");
  return count > examples.length ? `${shown} and ${withCommas(count - examples.length)} more` : shown;
}

/** Completes the sentence "the output X ...". */
export function describeOmission(omission: Omission): string {
  switch (omission.kind) {
    case "odd-entries":
      return `is kept without ${listed(omission)}`;
    case "empty-folders":
      return `is kept without the empty ${omission.count === 1 ? "folder" : "folders"} ${listed(omission)}`;
    case "modes":
      return `is kept without the executable mode of ${listed(omission)}`;
  }
}

const ADVICE: Readonly<Record<Omission["kind"], string>> = {
  "odd-entries": "",
  "empty-folders": "; a dir holds only files, so put one in a folder that is needed",
  modes: "; tasks can run any input, but what -o writes needs a chmod +x",
};

export class OmissionWarnings {
  /** How often each exec has been warned of each kind of omission. */
  readonly #counts = new Map<string, number>();
  readonly #warnedFolders = new Set<string>();
  /** The paths of the empty folders in each of the user's folders that has any. */
  readonly #emptyFolders = new WeakMap<Content, readonly string[]>();

  constructor(
    private readonly emit: Emit,
    private readonly cwd: string,
  ) {}

  /** `dir` was read from the user's folder `root`. */
  onFolderRead(dir: Dir, root: string, { oddEntries, emptyFolders }: Unvisited): void {
    const shown = (path: string): string => displayPath(joinLocation(root, path), this.cwd);
    if (emptyFolders.length > 0) this.#emptyFolders.set(dir, emptyFolders.map(shown));
    // A folder is read again after each `Copy`.
    if (oddEntries.length === 0 || this.#warnedFolders.has(root)) return;
    this.#warnedFolders.add(root);
    const examples = oddEntries.slice(0, MAX_EXAMPLES).map(({ path, reason }) => ({ path: shown(path), reason }));
    const message = `the folder ${displayPath(root, this.cwd)} is read without ${listed({ examples, count: oddEntries.length })}`;
    this.emit({ kind: "warning", message });
  }

  /** Only a task that takes one of the user's folders whole could miss the empty folders in it. */
  beforeRun(task: Task): void {
    const folders = inputsOf(task.request.script).flatMap((input) => this.#emptyFolders.get(input) ?? []);
    if (folders.length === 0 || this.#countWarning(task, "inputs") > 1) return;
    const lost = `the empty ${folders.length === 1 ? "folder" : "folders"} ${someOf([...new Set(folders)])}`;
    this.#warn(task, `${taskTitle(task.request.site)} does not get ${lost}${ADVICE["empty-folders"]}`);
  }

  onResult(task: Task, { omissions = [] }: TaskResult, isFromCache: boolean): void {
    const { site } = task.request;
    for (const omission of omissions) {
      const { kind, output } = omission;
      if (isFromCache && kind !== "odd-entries") continue;
      const count = this.#countWarning(task, `${kind} ${output}`);
      if (count > (kind === "odd-entries" ? MAX_TASKS_WARNED : 1)) continue;
      const advice =
        count === MAX_TASKS_WARNED ? `; for further tasks of ${site.name}, see millrace inspect` : ADVICE[kind];
      this.#warn(
        task,
        `the output ${site.outputNames[output]} of ${taskTitle(site)} ${describeOmission(omission)}${advice}`,
      );
    }
  }

  /** Gives the number of this warning among those about the same subject for the task's exec, from 1. */
  #countWarning({ request: { site } }: Task, subject: string): number {
    const id = `${showPosition(site.position)} ${subject}`;
    const count = (this.#counts.get(id) ?? 0) + 1;
    this.#counts.set(id, count);
    return count;
  }

  #warn({ request: { site } }: Task, message: string): void {
    this.emit({ kind: "warning", position: site.position, message });
  }
}
