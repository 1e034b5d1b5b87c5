/** Chooses a task's label, the `liver` in `align[liver]`, from the values given to the loops and calls around its exec. */

import { basename } from "node:path";
import { taskTitle } from "../../exec/task.ts";
import { oneLine } from "../../util/terminal-text.ts";
import { abridged } from "../../util/words.ts";
import { formatGeneral } from "../../values/decimal.ts";
import { Dir } from "../../values/dir.ts";
import { FileValue, type Origin } from "../../values/file.ts";
import { Float } from "../../values/float.ts";
import { Variant } from "../../values/value.ts";
import { isPending, type Pending } from "./pending.ts";
import type { Frame, Lazy } from "./site.ts";

const MAX_PARTS = 4;
const LONGEST_PART = 40;
const LONGEST_TAG = 200;
const TELLING_FIELDS = ["id", "sample", "name", "key"];

/** A task that takes another task's output can inherit that task's label, if it finds no other. */
const outputLabels = new WeakMap<Origin, string>();

export function labelOutput(origin: Origin | undefined, label: string): void {
  if (origin && label !== "" && !outputLabels.has(origin)) outputLabels.set(origin, label);
}

function contentName(content: FileValue | Dir, inherit: boolean): string | undefined {
  const { origin } = content;
  if (content instanceof FileValue && content.pathInOrigin !== undefined) return content.pathInOrigin;
  if (origin?.kind === "local" || origin?.kind === "url")
    return basename(origin.kind === "url" ? origin.url : origin.path);
  return inherit && origin ? outputLabels.get(origin) : undefined;
}

/** While `likelyLabel` runs, this collects the pending values that it looks at. */
let consulted: Pending<Lazy>[] | undefined;

/** A pending value is known only if something else has needed it. */
function known(lazy: Lazy | undefined): Lazy | undefined {
  if (lazy === undefined || !isPending(lazy)) return lazy;
  consulted?.push(lazy);
  return lazy.value;
}

/** A word for a value, if it has one. */
function nameOf(lazy: Lazy | undefined, inherit: boolean, depth = 0): string | undefined {
  const value = known(lazy);
  if (typeof value === "string") return value || undefined;
  if (typeof value === "bigint" || typeof value === "boolean") return String(value);
  if (value instanceof Float) return formatGeneral(value, 10);
  if (value instanceof FileValue || value instanceof Dir) return contentName(value, inherit);
  if (value instanceof Variant) return nameOf(value.element, inherit, depth + 1) ?? value.tag;
  const parts = value instanceof Map ? [...TELLING_FIELDS.map((name) => value.get(name)), ...value.values()] : value;
  if (!Array.isArray(parts) || depth > 2) return undefined;
  for (const part of parts.slice(0, 12)) {
    const name = nameOf(part, inherit, depth + 1);
    if (name !== undefined) return name;
  }
  return undefined;
}

/** Makes the text one line with no control characters. */
export const tidy = (text: string, maxLength: number): string => oneLine(abridged(text, maxLength));

/** A word of a label. */
interface Word {
  readonly text: string;
  /** The value is the word itself, and not something that is merely called so, as a sample's files all are. */
  readonly isScalar: boolean;
}

function wordFor(lazy: Lazy | undefined, inherit: boolean): Word | undefined {
  const name = nameOf(lazy, inherit);
  const value = known(lazy);
  const isScalar = typeof value !== "object" || value instanceof Float;
  return name === undefined ? undefined : { text: tidy(name, LONGEST_PART), isScalar };
}

/**
 * Each group is the elements of the loops, or the arguments of one call. A value that is handed on from one group to the
 * next is said once, but equal scalars within a group are separate values, as in `fit[2, 2]`.
 */
function labelFrom(groups: readonly (readonly Word[])[]): string {
  const parts: string[] = [];
  for (const words of groups) {
    const earlier = [...parts];
    for (const { text, isScalar } of words) if (!(isScalar ? earlier : parts).includes(text)) parts.push(text);
  }
  return parts.slice(0, MAX_PARTS).join(", ");
}

/** Loop elements are preferred, since they vary between tasks. Call arguments are used if those do not suffice. */
function labelAt(innermost: Frame, isFuller: boolean): string {
  const turns: Word[] = [];
  const calls: Frame[] = [];
  for (let frame: Frame | undefined = innermost; frame; frame = frame.parent) {
    if (typeof frame.cause === "number")
      turns.unshift(wordFor(frame.values[0], true) ?? { text: String(frame.cause), isScalar: true });
    else if (frame.cause && calls.length < 3) calls.push(frame);
  }
  if (turns.length > 0 && !isFuller) return labelFrom([turns]);
  const named = (inherit: boolean): Word[][] =>
    calls.map(({ values }) => values.flatMap((value) => wordFor(value, inherit) ?? []));
  const direct = named(false);
  return labelFrom([turns, ...(direct.some((words) => words.length > 0) ? direct : named(true))]);
}

const briefLabel = (tag: Lazy | undefined, frame: Frame): string =>
  typeof tag === "string" && tag !== "" ? tidy(tag, LONGEST_TAG) : labelAt(frame, false);

/** The likely label of a task that a dry run cannot reach. Its `tag` may depend on a task too. */
export const tentativeLabel = (tag: Lazy | undefined, frame: Frame): string => briefLabel(known(tag), frame);

/** As `tentativeLabel`, with the values under way that could still change it. */
export function likelyLabel(tag: Lazy | undefined, frame: Frame): { label: string; awaited: Pending<Lazy>[] } {
  const isUnderWay = ({ isIdle, isSettled }: Pending<Lazy>): boolean => !isIdle && !isSettled;
  if (tag !== undefined && isPending(tag) && isUnderWay(tag)) return { label: "", awaited: [tag] };
  consulted = [];
  const label = tentativeLabel(tag, frame);
  const awaited = consulted.filter(isUnderWay);
  consulted = undefined;
  return { label, awaited };
}

/** A label that no other task of this name has been given. `tag` is used if there is one. */
export function claimLabel(name: string, tag: string | undefined, frame: Frame): string {
  const { titles } = frame.evaluation;
  const brief = briefLabel(tag, frame);
  const label = !tag && titles.has(taskTitle({ name, label: brief })) ? labelAt(frame, true) : brief;
  const title = taskTitle({ name, label });
  const count = (titles.get(title) ?? 0) + 1;
  titles.set(title, count);
  return count === 1 ? label : `${label} #${count}`.trim();
}
