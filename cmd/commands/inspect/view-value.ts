import { existsSync } from "node:fs";
import type { History } from "../../../exec/history/history.ts";
import { type Step, sourcesOfHash, stepsBehind, type TaskInput } from "../../../exec/history/lineage.ts";
import type { Run } from "../../../exec/history/run.ts";
import type { ContentSource } from "../../../exec/records/model.ts";
import { sourcesOf } from "../../../exec/records/sources.ts";
import { type TaskKey, taskTitle } from "../../../exec/task.ts";
import { showType } from "../../../types/show.ts";
import { present } from "../../../util/present.ts";
import { shortId } from "../../../util/short-id.ts";
import { formatSize, plural, someOf, withCommas } from "../../../util/words.ts";
import { digestOf } from "../../../values/digest.ts";
import { Dir } from "../../../values/dir.ts";
import { type ContentHash, FileValue } from "../../../values/file.ts";
import { toJson } from "../../../values/json.ts";
import { partsOfValue, type Typed } from "../../../values/parts.ts";
import { printValue } from "../../../values/print.ts";
import { fileWithHash } from "../../cli/references.ts";
import { showSource, showText } from "../../output/descriptions.ts";
import { facts, section, table, type View } from "../../output/tables.ts";
import { RawJson } from "../../output/terminal.ts";
import { showBriefly } from "../../output/values.ts";

export const partLines = (typed: Typed): string[] =>
  table(partsOfValue(typed), (part) => [part.selector, showBriefly(part)]);

export const inputTitle = ({ name, named }: TaskInput): string =>
  named === undefined ? name : `${name} named ${showText(named)}`;

export const inputSize = ({ hash, size, files }: TaskInput): string =>
  `${hash === undefined ? `dir of ${plural(present(files), "file")}` : `file ${shortId(hash)}`}, ${formatSize(size)}`;

const MAX_DEPTH = 20;
const INPUTS_SHOWN = 12;
const LINES_SHOWN = 200;

/** The tree of what came from what, and then the user's own files, which a tree that is cut short might not reach. */
function lineage(history: History, sources: readonly ContentSource[], run: Run | undefined): View {
  const steps = stepsBehind(history, sources, run);
  const titleOf = (key: TaskKey): string => `${steps.get(key)?.title} (task ${shortId(key)})`;
  const sourceText = (source: ContentSource): string => showSource(source, { cwd: process.cwd(), titleOf });
  const lines: string[] = [];
  const shown = new Set<Step>();
  /** Why a step's inputs are not drawn under it. Empty if they are. */
  const omission = (step: Step | undefined, depth: number): string => {
    if (!step?.inputs?.length) return "";
    if (shown.has(step)) return ", as above";
    return depth === MAX_DEPTH || lines.length > LINES_SHOWN ? ", and so on" : "";
  };
  const draw = (lead: string, from: readonly ContentSource[], depth: number): void => {
    for (const source of from.slice(0, INPUTS_SHOWN)) {
      const step = source.kind === "task" ? steps.get(source.key) : undefined;
      const note = omission(step, depth);
      lines.push(`${"  ".repeat(depth)}${lead}${sourceText(source)}${note}`);
      if (!step?.inputs || note) continue;
      shown.add(step);
      for (const input of step.inputs.slice(0, INPUTS_SHOWN)) draw(`${inputTitle(input)}: `, input.sources, depth + 1);
      if (step.inputs.length > INPUTS_SHOWN)
        lines.push(`${"  ".repeat(depth + 1)}and ${withCommas(step.inputs.length - INPUTS_SHOWN)} more inputs`);
    }
    if (from.length > INPUTS_SHOWN)
      lines.push(`${"  ".repeat(depth)}${lead}and ${withCommas(from.length - INPUTS_SHOWN)} more sources`);
  };
  draw("", sources, 0);
  const everySource = [
    ...sources,
    ...[...steps.values()].flatMap(({ inputs = [] }) => inputs.flatMap((input) => input.sources)),
  ];
  const own = [
    ...new Map(everySource.flatMap((source) => ("location" in source ? [[source.location, source] as const] : []))),
  ];
  return {
    lines: [
      ...section("Came from", lines),
      ...(steps.size > 0
        ? section(
            "Your files behind it",
            table(own, ([, source]) => [sourceText(source)]),
          )
        : []),
    ],
    json: {
      sources,
      madeBy: Array.from(steps.values(), ({ key, title, inputs }) => ({ key, name: title, inputs })),
      inputs: own.map(([location]) => location),
    },
  };
}

function storage(history: History, hash: ContentHash): { stored: boolean; text: string } {
  const stored = existsSync(history.store.objects.path(hash));
  return { stored, text: stored ? "in the store" : "not in the store; they are fetched or made again when needed" };
}

export function viewValue(history: History, typed: Typed, run: Run | undefined): View {
  const { value, type } = typed;
  const digest = digestOf(value, type);
  const file = value instanceof FileValue ? { ...value, ...storage(history, value.hash) } : undefined;
  const from = value instanceof FileValue || value instanceof Dir ? lineage(history, sourcesOf(value), run) : undefined;
  const parts = partsOfValue(typed);
  return {
    lines: [
      ...facts([
        ["type", showType(type)],
        ["digest", digest],
        ["content", file && `sha256:${file.hash}`],
        ["size", file && `${formatSize(file.size)} (${plural(file.size, "byte")})`],
        ["bytes", file?.text],
        ["value", file ? undefined : parts.length > 0 ? showBriefly(typed) : printValue(value, type)],
      ]),
      ...section("Parts", partLines(typed)),
      ...(from?.lines ?? []),
    ],
    json: {
      kind: "value",
      type: showType(type),
      digest,
      value: new RawJson(toJson(value, type)),
      stored: file?.stored,
      ...from?.json,
    },
  };
}

export function viewContent(history: History, hash: ContentHash): View {
  const size = fileWithHash(history, hash)?.size;
  const { stored, text } = storage(history, hash);
  const from = lineage(history, sourcesOfHash(history, hash), undefined);
  const users = history.store.descriptions.using(hash).reverse();
  const named = (key: TaskKey): string =>
    `${taskTitle(history.store.descriptions.get(key) ?? { name: "", label: "" })} (task ${shortId(key)})`;
  const loggers = history.store.results.makersOf(hash).filter((key) => {
    const result = history.store.results.get(key);
    return result?.stdout?.[0] === hash || result?.stderr?.[0] === hash;
  });
  return {
    lines: [
      ...facts([
        ["content", `sha256:${hash}`],
        ["size", size === undefined ? undefined : `${formatSize(size)} (${plural(size, "byte")})`],
        ["bytes", size === undefined ? undefined : text],
        ["log of", someOf(loggers.slice(0, 6).map(named), 6)],
      ]),
      ...from.lines,
      ...section(
        "Used by",
        table(users, (task) => [shortId(task.key), taskTitle(task)]),
      ),
    ],
    json: {
      kind: "file",
      digest: `sha256:${hash}`,
      size,
      stored,
      ...from.json,
      usedBy: users.map((task) => ({ key: task.key, name: taskTitle(task) })),
    },
  };
}
