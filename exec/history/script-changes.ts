/** The lines in which two scripts differ. */
import { diffArrays } from "diff";
import type { Script } from "../task.ts";
import type { ChangedLine, Difference } from "./reason.ts";

/** The search for a shortest diff is quadratic, so it is given up past this many changed lines. */
const MAX_EDITS = 2000;

/** A script with each hole shown by its expression, or as `{{…}}` if that is not known. */
export const scriptText = (fragments: readonly string[], holeNames: readonly string[]): string =>
  fragments
    .map((fragment, at) => (at < fragments.length - 1 ? `${fragment}{{${holeNames[at] ?? "…"}}}` : fragment))
    .join("");

/** With NUL for every hole, since the names of holes are not in the key and so are no difference. */
const keyedText = ({ fragments }: Script<unknown>): string => fragments.join("\0");

const withoutSpace = (script: Script<unknown>): string => keyedText(script).replace(/\s/g, "");

/** `holeNames` are those of the newer script. */
export function scriptChange(before: Script<unknown>, now: Script<unknown>, holeNames: readonly string[]): Difference {
  const oldNames = before.holes.length === now.holes.length ? holeNames : [];
  const oldLines = scriptText(before.fragments, oldNames).split("\n");
  const newLines = scriptText(now.fragments, holeNames).split("\n");
  const hunks = diffArrays(keyedText(before).split("\n"), keyedText(now).split("\n"), { maxEditLength: MAX_EDITS });
  const lines: ChangedLine[] = [];
  let oldAt = 0;
  let newAt = 0;
  for (const { added, removed, count } of hunks ?? []) {
    if (added) for (const text of newLines.slice(newAt, newAt + count)) lines.push({ change: "added", text });
    if (removed) for (const text of oldLines.slice(oldAt, oldAt + count)) lines.push({ change: "removed", text });
    if (!added) oldAt += count;
    if (!removed) newAt += count;
  }
  return { kind: "script", isOnlySpacing: withoutSpace(before) === withoutSpace(now), lines };
}
