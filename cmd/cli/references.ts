/** Finds the run, task or value that a REF on the command line names. */

import { statSync } from "node:fs";
import { outputValues } from "../../exec/engine/outputs.ts";
import { History, type TaskInRun } from "../../exec/history/history.ts";
import { sourcesOfHash } from "../../exec/history/lineage.ts";
import { type Referent, resolveReference } from "../../exec/history/references.ts";
import type { Run } from "../../exec/history/run.ts";
import { resultBlobs } from "../../exec/store/result.ts";
import { Store } from "../../exec/store/store.ts";
import type { TaskKey } from "../../exec/task.ts";
import { DIR, FILE, labelled, structOf } from "../../types/type.ts";
import { shortId } from "../../util/short-id.ts";
import { Dir } from "../../values/dir.ts";
import { type ContentHash, FileValue } from "../../values/file.ts";
import type { Typed } from "../../values/parts.ts";
import { select } from "../../values/select.ts";
import { CommandError } from "./errors.ts";
import { resolveStore } from "./settings.ts";
import { optional } from "./syntax.ts";

export const ANY_REFERENCE =
  "last, a task's name, or a run id, task key, content hash or value digest, or a prefix of one";
export const RUN_REFERENCE = optional("REF", "A run; by default the last");
export const VALUE_PATH = optional("PATH", 'A part of the value, such as .bams[-1] or ["chr1"]');

/** Opens the store for reading, so that looking never changes or creates one. */
export async function withHistory<T>(store: string | undefined, use: (history: History) => T | Promise<T>): Promise<T> {
  const opened = new Store(await resolveStore(store), "read");
  try {
    return await use(new History(opened));
  } finally {
    await opened.close();
  }
}

/** The run that a reference means or belongs to. */
export function runOf(history: History, referent: Referent): Run {
  const run =
    referent.kind === "content"
      ? history.latestWithContent(referent.id)
      : referent.kind === "task"
        ? taskOf(history, referent)?.run
        : referent.run;
  if (!run) throw new CommandError(`no recorded run has ${referent.id}`);
  return run;
}

export const resolveRun = (history: History, reference = "last"): Run =>
  runOf(history, resolveReference(history, reference));

/** A task in the run that named it, or else in the run that made its result, or else in the last that had it. */
export function taskOf(history: History, { id, run }: Extract<Referent, { kind: "task" }>): TaskInRun | undefined {
  const task = run?.task(id);
  return run && task ? { run, task } : (history.making(id) ?? history.lastSeen(id));
}

/** A task's one output, or the struct of its outputs. */
export function outputsOfTask(history: History, key: TaskKey): Typed | undefined {
  const result = history.store.results.get(key);
  const names = history.lastSeen(key)?.task.site.outputNames ?? [];
  const outputs = (result ? outputValues(key, result) : []).flatMap((value, at) =>
    value ? { name: names[at] ?? `out${at}`, value, type: value instanceof Dir ? DIR : FILE } : [],
  );
  const [first, second] = outputs;
  if (!second) return first && { value: first.value, type: labelled(first.name, first.type) };
  return { value: new Map(outputs.map(({ name, value }) => [name, value])), type: structOf(outputs) };
}

/** Undefined for a hash that is known but is no file's, such as an image's. */
export function fileWithHash(history: History, hash: ContentHash): FileValue | undefined {
  const sources = sourcesOfHash(history, hash);
  const path = sources.flatMap((source) => (source.kind === "local" ? source.location : []))[0];
  const result = history.store.results
    .makersOf(hash)
    .slice(0, 1)
    .flatMap((key) => history.store.results.get(key) ?? [])[0];
  const sizeAt = (at: string | undefined): number | undefined =>
    at === undefined ? undefined : statSync(at, { throwIfNoEntry: false })?.size;
  const size =
    (result && [...resultBlobs(result)].find((blob) => blob[0] === hash)?.[1]) ??
    sizeAt(history.store.objects.path(hash)) ??
    sizeAt(path);
  return size === undefined
    ? undefined
    : new FileValue(hash, size, path === undefined ? undefined : { kind: "local", path });
}

/** The value that a reference stands for, or its part at `path`. */
export function valueAt(history: History, referent: Referent, path = ""): Typed {
  const none = (why: string): never => {
    throw new CommandError(why);
  };
  if (referent.kind === "task")
    return select(outputsOfTask(history, referent.id) ?? none(`the task ${shortId(referent.id)} has no result`), path);
  if (referent.kind === "content") {
    return select(
      {
        value: fileWithHash(history, referent.id) ?? none(`the content ${referent.id} is not in the store`),
        type: FILE,
      },
      path,
    );
  }
  const { id, state } = referent.run.summary;
  const why =
    state === "done"
      ? "its result was too large to record"
      : `it ${state === "failed" ? "" : state === "running" ? "is " : "was "}${state}`;
  const whole = referent.run.result() ?? none(`run ${id} has no result: ${why}`);
  return select(select(whole, referent.kind === "value" ? referent.path : ""), path);
}
