/** Advice to use `named`, for a task whose tool may have needed the suffix that an input lost on its way in. */
import { basename } from "node:path";
import type { Hole, Script, TaskOutputs } from "../../exec/task.ts";
import type { Type } from "../../types/type.ts";
import { present } from "../../util/present.ts";
import type { Content } from "../../values/dir.ts";
import { FileValue, type Origin } from "../../values/file.ts";

/** Such as `.bam` or `.fq.gz`. */
const SUFFIX = /(?<=[^/])\.[a-z][a-z\d]{0,9}(\.(gz|bgz|bz2|xz|zst))?$/i;
const MAX_HOLES_SHOWN = 3;

/** The names under which tasks made their outputs. A file's value does not have its name. */
const outputNames = new WeakMap<Origin, string>();

export function noteOutputNames({ holes }: Script, outputs: TaskOutputs): void {
  for (const hole of holes) {
    for (const part of hole.kind === "parts" ? hole.parts : []) {
      if (part.kind !== "output" || part.name === undefined) continue;
      const origin = outputs[part.index]?.origin;
      if (origin) outputNames.set(origin, part.name);
    }
  }
}

function formerPath({ origin, pathInOrigin }: FileValue): string | undefined {
  if (pathInOrigin !== undefined || !origin) return pathInOrigin;
  if (origin.kind === "local") return origin.path;
  return origin.kind === "url" ? origin.url.replace(/[?#].*/s, "") : outputNames.get(origin);
}

function unnamedInputs(hole: Hole): readonly Content[] {
  if (hole.kind !== "parts") return hole.kind === "inputs" ? hole.inputs : [];
  return hole.parts.flatMap((part) => (part.kind === "input" && part.name === undefined ? [part.input] : []));
}

function lostSuffix(hole: Hole): string | undefined {
  for (const input of unnamedInputs(hole)) {
    const path = input instanceof FileValue ? formerPath(input) : undefined;
    const suffix = path && SUFFIX.exec(basename(path))?.[0];
    if (suffix) return suffix;
  }
  return undefined;
}

/** The hole as it could be written. `at` keeps apart the names of holes that are no plain variables. */
function withName(text: string, type: Type, suffix: string, at: number): string {
  const stem = /^[\w.]+$/.test(text) ? text.replaceAll(".", "_") : `input${at + 1}`;
  if (type.kind === "file" || type.kind === "sum") return `{{${text} named "${stem}${suffix}"}}`;
  if (type.kind === "list" && type.element.kind === "file")
    return `{{[f named "${stem}" + show(i) + "${suffix}" | (i, f) <- zip(range(0, len(${text})), ${text})]}}`;
  return `\`named "${stem}${suffix}"\` after the file in {{${text}}}`;
}

/** Undefined unless an input with no name came from a file with a suffix. `texts` and `types` are by hole. */
export function namingHint({ holes }: Script, texts: readonly string[], types: readonly Type[]): string | undefined {
  const rewritten = new Map<string, string>();
  for (const [at, hole] of holes.entries()) {
    const text = present(texts[at]);
    const suffix = rewritten.has(text) ? undefined : lostSuffix(hole);
    if (suffix) rewritten.set(text, withName(text, present(types[at]), suffix, at));
    if (rewritten.size === MAX_HOLES_SHOWN) break;
  }
  if (rewritten.size === 0) return undefined;
  return `an input's path has no suffix unless you name it, so if a tool goes by suffixes, write ${[...rewritten.values()].join(" and ")}`;
}
