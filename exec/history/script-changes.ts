/** The lines in which two scripts differ. */
import { diffArrays } from "diff";
import type { ChangedLine, Difference } from "./reason.ts";

/** The search for a shortest diff is quadratic, so it is given up past this many changed lines. */
const MAX_EDITS = 2000;

/** A script with each hole shown by its expression, or as `{{…}}` if that is not known. */
export const scriptText = (fragments: readonly string[], holeNames: readonly string[]): string =>
  fragments
    .map((fragment, at) => (at < fragments.length - 1 ? `${fragment}{{${holeNames[at] ?? "…"}}}` : fragment))
    .join("");

/** One side of a comparison. */
export interface ScriptVersion {
  readonly fragments: readonly string[];
  /** What is shown for each hole. Empty if that is not known. */
  readonly texts: readonly string[];
  /** What is compared for each hole. */
  readonly marks: readonly string[];
}

/** No script holds a NUL, so a mark cannot be taken for the script's own text. */
const comparedText = ({ fragments, marks }: ScriptVersion): string =>
  scriptText(
    fragments,
    marks.map((mark) => `\0${mark}`),
  );

/** No difference if the two are the same script. */
export function scriptChanges(before: ScriptVersion, now: ScriptVersion): Difference[] {
  const [oldText, newText] = [comparedText(before), comparedText(now)];
  if (oldText === newText) return [];
  const oldLines = scriptText(before.fragments, before.texts).split("\n");
  const newLines = scriptText(now.fragments, now.texts).split("\n");
  const hunks = diffArrays(oldText.split("\n"), newText.split("\n"), { maxEditLength: MAX_EDITS });
  const lines: ChangedLine[] = [];
  let oldAt = 0;
  let newAt = 0;
  for (const { added, removed, count } of hunks ?? []) {
    if (added) for (const text of newLines.slice(newAt, newAt + count)) lines.push({ change: "added", text });
    if (removed) for (const text of oldLines.slice(oldAt, oldAt + count)) lines.push({ change: "removed", text });
    if (!added) oldAt += count;
    if (!removed) newAt += count;
  }
  const isOnlySpacing =
    oldText.replace(/\s/g, "") === newText.replace(/\s/g, "") && before.marks.join() === now.marks.join();
  return [{ kind: "script", isOnlySpacing, lines }];
}
