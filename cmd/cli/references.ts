/** Finds the run, task or value that a REF on the command line names. */

import { statSync } from "node:fs";
import { outputValues } from "../../exec/engine/outputs.ts";
import { History, type TaskInRun } from "../../exec/history/history.ts";
import { sourcesOfHash } from "../../exec/history/lineage.ts";
import { type Referent, resolveReference } from "../../exec/history/references.ts";
import type { Run } from "../../exec/history/run.ts";
import { resultBlobs } from "../../exec/store/result.ts";
import { Store } from "../../exec/store/store.ts";
import { isOptional, type TaskKey } from "../../exec/task.ts";
import { DIR, FILE, type Field, labelled, structOf, sumOf } from "../../types/type.ts";
import { shortId } from "../../util/short-id.ts";
import { Dir } from "../../values/dir.ts";
import { type ContentHash, FileValue } from "../../values/file.ts";
import type { Typed } from "../../values/parts.ts";
import { select } from "../../values/select.ts";
import { type Value, Variant } from "../../values/value.ts";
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

/** The run that a reference means or belongs to, if it is still recorded. */
export function findRun(history: History, referent: Referent): Run | undefined {
  if (referent.kind === "content") return history.latestWithContent(referent.id);
  return referent.kind === "task" ? taskOf(history, referent)?.run : referent.run;
}

export function runOf(history: History, referent: Referent): Run {
  const run = findRun(history, referent);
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

const NOT_MADE: Typed = { value: new Variant<Value>("None", undefined), type: sumOf([{ name: "None" }]) };

/** A task's one output, or the struct of its outputs. An optional one is its file or dir, or else `#None`. */
export function outputsOfTask(history: History, key: TaskKey): Typed | undefined {
  const result = history.store.results.get(key);
  const names = history.lastSeen(key)?.task.site.outputNames ?? [];
  const kinds = result?.outputs.includes(null) ? history.store.descriptions.get(key)?.description().outputs : [];
  const outputs = (result ? outputValues(key, result) : []).flatMap((value, at): (Typed & Field)[] => {
    const name = names[at] ?? `out${at}`;
    if (value) return [{ name, value, type: value instanceof Dir ? DIR : FILE }];
    const kind = kinds?.[at];
    return kind && isOptional(kind) ? [{ name, ...NOT_MADE }] : [];
  });
  const [first, second] = outputs;
  if (!second) return first && { value: first.value, type: labelled(first.name, first.type) };
  return { value: new Map(outputs.map(({ name, value }) => [name, value])), type: structOf(outputs) };
}

const sizeAt = (path: string | undefined): number | undefined =>
  path === undefined ? undefined : statSync(path, { throwIfNoEntry: false })?.size;

/** The size that a task's result gives for this content, which is known even after the bytes are collected. */
function sizeInResults({ results }: Store, hash: ContentHash): number | undefined {
  const [maker] = results.makersOf(hash);
  const result = maker && results.get(maker);
  if (!result) return undefined;
  for (const [each, size] of resultBlobs(result)) if (each === hash) return size;
  return undefined;
}

/** Undefined for a hash that is known but is no file's, such as an image's. */
export function fileWithHash(history: History, hash: ContentHash): FileValue | undefined {
  const { store } = history;
  const [path] = sourcesOfHash(history, hash).flatMap((source) => (source.kind === "local" ? source.location : []));
  const size = sizeInResults(store, hash) ?? sizeAt(store.objects.path(hash)) ?? sizeAt(path);
  if (size === undefined) return undefined;
  return new FileValue(hash, size, path === undefined ? undefined : { kind: "local", path });
}

/** The value that a reference stands for, or its part at `path`. */
export const valueAt = (history: History, referent: Referent, path = ""): Typed =>
  select(wholeValue(history, referent), path);

function wholeValue(history: History, referent: Referent): Typed {
  if (referent.kind === "task") {
    const outputs = outputsOfTask(history, referent.id);
    if (!outputs) throw new CommandError(`the task ${shortId(referent.id)} has no result`);
    return outputs;
  }
  if (referent.kind === "content") {
    const file = fileWithHash(history, referent.id);
    if (!file) throw new CommandError(`the content ${referent.id} is not in the store`);
    return { value: file, type: FILE };
  }
  const { id, state } = referent.run.summary;
  const result = referent.run.result();
  if (!result) throw new CommandError(`run ${id} has no result: ${whyNoResult(state)}`);
  return select(result, referent.kind === "value" ? referent.path : "");
}

function whyNoResult(state: string): string {
  if (state === "done") return "its result was too large to record";
  if (state === "failed") return "it failed";
  return state === "running" ? "it is running" : `it was ${state}`;
}
