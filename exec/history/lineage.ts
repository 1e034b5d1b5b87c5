/** From content back through the tasks that made it, to the user's own files. */
import { present } from "../../util/present.ts";
import type { ContentHash } from "../../values/file.ts";
import type { ContentSource } from "../records/model.ts";
import { type Hole, inputsIn, type TaskKey } from "../task.ts";
import type { History } from "./history.ts";
import type { Run, RunTask } from "./run.ts";

export interface TaskInput {
  /** The expression in the script, with an index if that is a list. */
  readonly name: string;
  /** The path that `named` gave it, if any. */
  readonly named: string | undefined;
  /** Undefined for a dir. */
  readonly hash: string | undefined;
  readonly size: number;
  readonly files: number | undefined;
  readonly sources: readonly ContentSource[];
}

const inputNamesIn = (hole: Hole<unknown>): (string | undefined)[] =>
  hole.kind === "parts"
    ? hole.parts.filter((part) => part.kind === "input").map(({ name }) => name)
    : inputsIn(hole).map(() => undefined);

export function taskInputs(history: History, task: RunTask): TaskInput[] {
  const holes = history.store.descriptions.get(task.key)?.description().script.holes ?? [];
  const mentions = holes.flatMap((hole, at) => {
    const name = present(task.site.holeNames[at]);
    const paths = inputNamesIn(hole);
    return paths.map((named, index) => ({ name: paths.length > 1 ? `${name}[${index}]` : name, named }));
  });
  // A script that mentions an input twice has it listed once.
  const distinct = new Map<string, TaskInput>();
  for (const [at, { hash, size, files, sources }] of task.inputs.entries()) {
    // There are no names if `gc` has forgotten the task's description.
    const { name = "", named } = mentions[at] ?? {};
    const input = { name, named, hash: files === undefined ? hash : undefined, size, files, sources };
    distinct.set(JSON.stringify([name, named, hash]), input);
  }
  return [...distinct.values()];
}

/** Where content is known to have come from. An output that only passes on a user's file has both kinds of source. */
export function sourcesOfHash(history: History, hash: ContentHash): ContentSource[] {
  const made = history.store.results.makersOf(hash).flatMap((key): ContentSource[] => {
    const outputs = history.store.results.get(key)?.outputs ?? [];
    return outputs.flatMap((stored, output): ContentSource[] => {
      if (stored && "dir" in stored) {
        const entry = stored.dir.find(([, each]) => each === hash);
        return entry ? [{ kind: "task", key, output, path: entry[0] }] : [];
      }
      return stored?.file[0] === hash ? [{ kind: "task", key, output }] : [];
    });
  });
  const places = history.store.known
    .locationsOf(hash)
    .map((location): ContentSource => ({ kind: location.startsWith("/") ? "local" : "url", location }));
  if (made.length + places.length > 0) return [...places, ...made];
  // A file that was read as soon as it was written is not in the table of known files, but a run's record has it.
  const inputs = history.latestWithContent(hash)?.tasks.flatMap((task) => task.inputs) ?? [];
  return inputs.find((input) => input.hash === hash)?.sources ?? [];
}

export interface Step {
  readonly key: TaskKey;
  readonly title: string;
  /** Undefined if no recorded run has the task any more. */
  readonly inputs: readonly TaskInput[] | undefined;
}

/** Every task behind these sources, nearest first. `run` is where to look for them first. */
export function stepsBehind(
  history: History,
  sources: readonly ContentSource[],
  run: Run | undefined,
): Map<TaskKey, Step> {
  const steps = new Map<TaskKey, Step>();
  const queue: (readonly [ContentSource, Run | undefined])[] = sources.map((source) => [source, run]);
  for (const [source, near] of queue) {
    if (source.kind !== "task" || steps.has(source.key)) continue;
    const { key } = source;
    const own = near?.task(key);
    const found = near && own ? { run: near, task: own } : history.lastSeen(key);
    const inputs = found && taskInputs(history, found.task);
    steps.set(key, { key, title: found?.task.title ?? history.store.descriptions.get(key)?.name ?? "", inputs });
    for (const input of inputs ?? []) for (const each of input.sources) queue.push([each, found?.run]);
  }
  return steps;
}
