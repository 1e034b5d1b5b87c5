/** Finds what an id, a digest, a prefix of one or a task's name stands for. */

import { readdirSync } from "node:fs";
import { present } from "../../util/present.ts";
import { suggestion } from "../../util/spelling.ts";
import { digestOf } from "../../values/digest.ts";
import type { ContentHash } from "../../values/file.ts";
import { everyPart } from "../../values/parts.ts";
import { InputError } from "../failure.ts";
import { isCalled, type TaskKey, taskTitle } from "../task.ts";
import type { History } from "./history.ts";
import type { Run, RunTask } from "./run.ts";

export type Referent =
  | { readonly kind: "run"; readonly id: string; readonly run: Run }
  /** A run's result, or the part of it at `path`. */
  | { readonly kind: "value"; readonly id: string; readonly run: Run; readonly path: string }
  /** `run` is set where the task was named, and so is one of a particular run. */
  | { readonly kind: "task"; readonly id: TaskKey; readonly run?: Run }
  /** A file's content, a tool or an image. */
  | { readonly kind: "content"; readonly id: ContentHash };

const MATCHES_SHOWN = 10;

export function resolveReference(history: History, reference: string): Referent {
  const matches = matchesOf(history, reference);
  const [first, second] = matches;
  if (first && !second) return first;
  if (!first) throw nothingCalled(history, reference);
  const lines = matches.slice(0, MATCHES_SHOWN).map((match) => `  ${match.id}  ${describe(history, match)}`);
  if (matches.length > MATCHES_SHOWN) lines.push("  and more");
  throw new InputError([`${reference} could be any of these:`, ...lines].join("\n"));
}

/** Every match. A name may stand for all of a run's tasks of that name. */
export function matchesOf(history: History, reference: string): Referent[] {
  if (reference === "last") {
    const run = history.latest();
    return run ? [{ kind: "run", id: run.summary.id, run }] : [];
  }
  const prefix = /^(?:sha256[:=])?([0-9a-f]{1,64})$/i.exec(reference)?.[1]?.toLowerCase();
  // A short name such as `add` or `bed` is hex too, and is far likelier to be meant as a name.
  const named = prefix !== undefined && prefix.length >= 8 ? [] : tasksNamed(history, reference);
  return named.length > 0 || prefix === undefined ? named : withPrefix(history, prefix);
}

function tasksNamed(history: History, name: string): Referent[] {
  const isMeant = ({ site, label }: RunTask): boolean => isCalled({ name: site.name, label }, name);
  const withoutLabel = name.replace(/\[.*$/s, "");
  for (const id of history.store.runs.idsWithTaskName(withoutLabel)) {
    const run = history.run(id);
    const tasks = run?.tasks.filter(isMeant) ?? [];
    if (tasks.length > 0) return tasks.map(({ key }) => ({ kind: "task", id: key, run }));
  }
  return [];
}

/** The searches that read every record come last, and only if nothing was found before. */
function withPrefix(history: History, prefix: string): Referent[] {
  const run = history.run(prefix);
  if (run) return [{ kind: "run", id: prefix, run }];
  const { search } = history.store;
  const searches = [
    () => indexedWithPrefix(history, prefix),
    () => search.hashesIn("descriptions", prefix).map(content),
    () => search.hashesIn("trees", prefix).map(content),
    () => partsWithPrefix(history, prefix),
    () => search.hashesIn("runs", prefix).map(content),
  ];
  for (const find of searches) {
    const found = find();
    if (found.length > 0) return found;
  }
  return [];
}

const content = (id: ContentHash): Referent => ({ kind: "content", id });

function indexedWithPrefix(history: History, prefix: string): Referent[] {
  const { search, objects } = history.store;
  const runs = search.runIds(prefix).flatMap((id) => history.run(id) ?? []);
  const runsWithDigest = search.runIdsByDigest(prefix).flatMap((id) => history.run(id) ?? []);
  const hashes = new Set([
    ...search.outsideHashes(prefix),
    ...storedWithPrefix(objects.folder, prefix),
    ...search.hashesIn("results", prefix),
  ]);
  return [
    ...runs.map((run): Referent => ({ kind: "run", id: run.summary.id, run })),
    ...runsWithDigest.map((run): Referent => ({ kind: "value", id: present(run.summary.digest), run, path: "" })),
    ...search.taskKeys(prefix).map((id): Referent => ({ kind: "task", id })),
    ...Array.from(hashes, content),
  ];
}

function storedWithPrefix(folder: string, prefix: string): ContentHash[] {
  try {
    const shards = readdirSync(folder).filter((shard) => shard.startsWith(prefix.slice(0, 2)));
    return shards
      .flatMap((shard) => readdirSync(`${folder}/${shard}`))
      .filter((name): name is ContentHash => name.startsWith(prefix));
  } catch {
    return [];
  }
}

/** The digests of a result's parts are not stored, so they are computed, from the newest run back. */
function partsWithPrefix(history: History, prefix: string): Referent[] {
  for (const { id, state } of history.summaries()) {
    if (state === "running") continue;
    const run = history.run(id);
    const result = run?.result();
    if (!run || !result) continue;
    const found = new Map<string, Referent>();
    for (const [path, { value, type }] of everyPart(result)) {
      const digest = digestOf(value, type);
      if (digest.startsWith(`sha256:${prefix}`) && !found.has(digest))
        found.set(digest, { kind: "value", id: digest, run, path });
    }
    if (found.size > 0) return [...found.values()];
  }
  return [];
}

function describe(history: History, match: Referent): string {
  switch (match.kind) {
    case "content":
      return "a file";
    case "run":
      return `a run of ${match.run.summary.program || "an expression"}`;
    case "value":
      return `a value of run ${match.run.summary.id}`;
    case "task": {
      const known = history.store.descriptions.get(match.id);
      const title = match.run?.task(match.id)?.title ?? (known && taskTitle(known));
      return title ? `the task ${title}` : "the task";
    }
  }
}

function nothingCalled(history: History, reference: string): InputError {
  const last = history.latest();
  if (!last) return new InputError(`there are no runs in the store ${history.store.root}`);
  const names = new Set(["last", ...last.tasks.flatMap(({ site, title }) => [site.name, title])]);
  return new InputError(
    `no run, task, value or file is called ${reference}${suggestion(reference, names) || "; millrace runs lists the runs"}`,
  );
}
