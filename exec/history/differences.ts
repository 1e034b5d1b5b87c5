/** What differs between two tasks' descriptions. These are all that a key is made of, so there is always something. */

import { diffArrays } from "diff";
import { shortId } from "../../util/short-id.ts";
import { abridged, someOf } from "../../util/words.ts";
import { quoteString } from "../../values/print.ts";
import { CORRECTIONS } from "../corrections.ts";
import { softwareChanges } from "../engine/toolchain/changes.ts";
import { TASK_LOCALE } from "../executors/environment.ts";
import { displayPath, joinLocation } from "../files/location.ts";
import type { ContentSource, InputRecord } from "../records/model.ts";
import type { TreeEntry } from "../store/result.ts";
import type { Hole, Place, TaskKey } from "../task.ts";
import type { DescribedInput, Description } from "../task-key.ts";

export interface Reason {
  readonly kind:
    | "input"
    | "value"
    | "script"
    | "tool"
    | "env"
    | "place"
    | "outputs"
    | "correction"
    | "new"
    | "failed"
    | "unfinished"
    | "forced"
    | "uncached"
    | "collected"
    | "damaged";
  readonly message: string;
  /** A changed script's lines, each after `- ` or `+ `. */
  readonly lines?: readonly string[];
  /** The tasks that made a changed input. */
  readonly makers?: readonly TaskKey[];
}

/** The newer task's side of a comparison. */
export interface Comparing {
  readonly holeNames: readonly string[];
  readonly inputs: readonly InputRecord[];
  readonly cwd: string;
  tree(hash: string): readonly TreeEntry[] | undefined;
  titleOf(key: TaskKey): string;
}

const same = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);
const LINES_SHOWN = 40;

export function differences(before: Description, now: Description, context: Comparing): Reason[] {
  const reasons: Reason[] = [];
  if (!same(before.place, now.place)) {
    const isRebuilt = before.place.kind === "image" && now.place.kind === "image";
    reasons.push({
      kind: "place",
      message: `${isRebuilt ? "the image" : "where it runs"} changed from ${showPlace(before.place)} to ${showPlace(now.place)}`,
    });
  }
  const [oldHoles, newHoles] = [before.script.holes, now.script.holes];
  if (!same(before.script.fragments, now.script.fragments)) reasons.push(scriptChange(before, now, context.holeNames));
  if (!same(before.outputs, now.outputs))
    reasons.push({
      kind: "outputs",
      message: `the outputs changed from (${before.outputs.join(", ")}) to (${now.outputs.join(", ")})`,
    });
  let firstInput = 0;
  for (const [at, hole] of newHoles.entries()) {
    // Where holes were added or removed they cannot be paired, and the script's change says it.
    const old = oldHoles.length === newHoles.length ? oldHoles[at] : undefined;
    if (old && !same(old, hole)) reasons.push(holeChange(old, hole, context.holeNames[at] ?? "", firstInput, context));
    if (hole.kind === "inputs") firstInput += hole.inputs.length;
  }
  reasons.push(
    ...variableChanges(before.env, now.env),
    ...softwareChanges(before, now).map((message): Reason => ({ kind: "tool", message })),
  );
  if (!same(before.locale, now.locale))
    reasons.push({ kind: "place", message: `the locale changed from ${showLocale(before)} to ${showLocale(now)}` });
  // Any other change explains the run by itself, and may be what brought the correction with it.
  if (reasons.length === 0) reasons.push(...correctionChanges(before, now));
  return [...new Map(reasons.map((reason) => [reason.message, reason])).values()];
}

function correctionChanges(
  { corrections: before = [] }: Description,
  { corrections: now = [] }: Description,
): Reason[] {
  const changed = [...now.filter((name) => !before.includes(name)), ...before.filter((name) => !now.includes(name))];
  return changed.map((name) => ({
    kind: "correction",
    message: `its cached result is not trusted, because an earlier Millrace ${CORRECTIONS[name]}`,
  }));
}

export function showLocale({ locale, env }: Description): string {
  if (locale) return locale.installed ? locale.name : `${locale.name} (not installed)`;
  return new Map(env).get("LC_ALL") ?? TASK_LOCALE;
}

export const showPlace = (place: Place): string =>
  place.kind === "image" ? `image ${shortId(place.id)}` : `${place.kind} (${place.system} ${place.architecture})`;

/** A script with each hole shown by its expression. */
export const scriptText = (fragments: readonly string[], holeNames: readonly string[]): string =>
  fragments
    .map((fragment, at) => (at < fragments.length - 1 ? `${fragment}{{${holeNames[at] ?? "…"}}}` : fragment))
    .join("");

function scriptChange(before: Description, now: Description, holeNames: readonly string[]): Reason {
  const lines = ({ script }: Description): string[] => script.fragments.join("\0").split("\n");
  const sameHoles = before.script.holes.length === now.script.holes.length;
  const [oldLines, newLines] = [
    scriptText(before.script.fragments, sameHoles ? holeNames : []).split("\n"),
    scriptText(now.script.fragments, holeNames).split("\n"),
  ];
  const changes = diffArrays(lines(before), lines(now), { maxEditLength: 2000 }) ?? [];
  const shown: string[] = [];
  let [oldAt, newAt] = [0, 0];
  for (const { added, removed, count } of changes) {
    if (added || removed)
      shown.push(
        ...(added ? newLines.slice(newAt, newAt + count) : oldLines.slice(oldAt, oldAt + count)).map(
          (line) => `${added ? "+" : "-"} ${abridged(line, 300)}`,
        ),
      );
    if (!added) oldAt += count;
    if (!removed) newAt += count;
  }
  const isSpacing = lines(before).join("").replace(/\s/g, "") === lines(now).join("").replace(/\s/g, "");
  return {
    kind: "script",
    message: `the script changed${isSpacing ? ", in its white space only" : ""}`,
    lines: shown.slice(0, LINES_SHOWN),
  };
}

export function showHole(hole: Hole<DescribedInput>): string {
  if (hole.kind === "text") return abridged(quoteString(hole.text.slice(0, 200)));
  if (hole.kind === "words") return abridged(`[${hole.words.slice(0, 50).map(quoteString).join(", ")}]`);
  if (hole.kind === "code")
    return /^[\w.+-]+$/.test(hole.code)
      ? abridged(hole.code)
      : `the code ${abridged(quoteString(hole.code.slice(0, 200)))}`;
  return hole.kind === "output" ? `output ${hole.index + 1}` : "an input";
}

function holeChange(
  old: Hole<DescribedInput>,
  hole: Hole<DescribedInput>,
  name: string,
  firstInput: number,
  context: Comparing,
): Reason {
  if (old.kind !== "inputs" || hole.kind !== "inputs")
    return { kind: "value", message: `value ${name} changed from ${showHole(old)} to ${showHole(hole)}` };
  const [had, has] = [
    new Set(old.inputs.map((input) => JSON.stringify(input))),
    new Set(hole.inputs.map((input) => JSON.stringify(input))),
  ];
  const fresh = [...hole.inputs.entries()].filter(([, input]) => !had.has(JSON.stringify(input)));
  const places = fresh.flatMap(([at, input]) => {
    const sources = context.inputs[firstInput + at]?.sources ?? [];
    const previous = old.inputs[at];
    const paths =
      "dir" in input && previous && "dir" in previous
        ? treeChanges(context.tree(previous.dir), context.tree(input.dir))
        : [];
    const [only] = sources.length === 1 ? sources : [];
    const root = only && only.kind !== "task" && only.kind !== "text" ? showSource(only, context) : undefined;
    const changed = paths.map(
      ([path, how]) => `${root === undefined || root === "." ? path : joinLocation(root, path)}${how}`,
    );
    const origins = sources.map((source) => showSource(source, context));
    return changed.length === 0
      ? origins
      : root === undefined
        ? [`${someOf(changed)}, ${someOf(origins, 3)}`]
        : changed;
  });
  const counts =
    old.inputs.length !== hole.inputs.length ? [`${old.inputs.length} items became ${hole.inputs.length}`] : [];
  const detail = [...counts, ...new Set(places)];
  const sources = fresh.flatMap(([at]) => context.inputs[firstInput + at]?.sources ?? []);
  const isDownstream = sources.length > 0 && sources.every((source) => source.kind === "task");
  return {
    kind: "input",
    message: `input ${name} changed (${someOf(detail) || (had.size === has.size ? "its order" : "its items")})`,
    makers: isDownstream
      ? [...new Set(sources.flatMap((source) => (source.kind === "task" ? source.key : [])))]
      : undefined,
  };
}

export function showSource(source: ContentSource, { cwd, titleOf }: Pick<Comparing, "cwd" | "titleOf">): string {
  if (source.kind === "task") return `${source.path === undefined ? "" : `${source.path} `}from ${titleOf(source.key)}`;
  if (source.kind === "text") return "text in the program";
  return source.kind === "url" ? source.location : displayPath(source.location, cwd);
}

function treeChanges(
  before: readonly TreeEntry[] | undefined,
  now: readonly TreeEntry[] | undefined,
): [path: string, how: string][] {
  if (!before || !now) return [];
  const [old, fresh] = [new Map(before.map(([path, hash]) => [path, hash])), new Set(now.map(([path]) => path))];
  return [
    ...now.flatMap(([path, hash]): [string, string][] =>
      old.get(path) === hash ? [] : [[path, old.has(path) ? "" : " added"]],
    ),
    ...before.flatMap(([path]): [string, string][] => (fresh.has(path) ? [] : [[path, " removed"]])),
  ];
}

function variableChanges(before: Description["env"], now: Description["env"]): Reason[] {
  const [old, fresh] = [new Map(before), new Map(now)];
  return [...new Set([...fresh.keys(), ...old.keys()])].flatMap((name) => {
    const [was, is] = [old.get(name), fresh.get(name)];
    if (was === is) return [];
    if (was === undefined || is === undefined)
      return { kind: "env", message: `variable ${name} was ${was === undefined ? "added" : "removed"}` };
    return {
      kind: "env",
      message: `variable ${name} changed from ${abridged(quoteString(was))} to ${abridged(quoteString(is))}`,
    };
  });
}
