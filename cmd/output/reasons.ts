/** Puts the reasons for which a task ran into words. */

import { CORRECTIONS } from "../../exec/corrections.ts";
import type { KeyedValue } from "../../exec/exec-settings.ts";
import { joinLocation } from "../../exec/files/location.ts";
import type { Explanation, Naming } from "../../exec/history/explain.ts";
import type { ChangedLine, InputChange, NewInput, Reason } from "../../exec/history/reason.ts";
import { taskTitle } from "../../exec/task.ts";
import { abridged, someOf } from "../../util/words.ts";
import { showHole, showLocale, showPlace, showSource, showText } from "./descriptions.ts";

const SCRIPT_LINES_SHOWN = 40;
const SCRIPT_LINE_WIDTH = 300;

/** A reason as `--json` gives it. */
export interface WordedReason {
  readonly kind: Exclude<Reason["kind"], "locale">;
  readonly message: string;
  /** A changed script's lines, each after `- ` or `+ `. */
  readonly lines?: readonly string[];
}

interface Wording {
  /** Leaves out which files of an input changed, so that many tasks can share one line. */
  readonly brief?: boolean;
}

/** A variable that a script mentions twice changes in two holes, and is reported once. */
export function wordReasons({ reasons, naming }: Explanation, wording: Wording = {}): WordedReason[] {
  const worded = reasons.map(
    (reason): WordedReason => ({
      // `--json` counts the locale as part of where a task runs.
      kind: reason.kind === "locale" ? "place" : reason.kind,
      message: messageOf(reason, naming, wording),
      lines: reason.kind === "script" ? reason.lines.slice(0, SCRIPT_LINES_SHOWN).map(showLine) : undefined,
    }),
  );
  return [...new Map(worded.map((reason) => [reason.message, reason])).values()];
}

/** All of a task's reasons on one line. */
export const reasonText = (explanation: Explanation, wording?: Wording): string =>
  wordReasons(explanation, wording)
    .map(({ message }) => message)
    .join("; ");

export const explanationJson = (explanation: Explanation): object => ({
  key: explanation.key,
  name: taskTitle(explanation),
  reasons: wordReasons(explanation),
  comparedWith: explanation.comparedWith,
  after: explanation.after,
});

const showLine = ({ change, text }: ChangedLine): string =>
  `${change === "added" ? "+" : "-"} ${abridged(text, SCRIPT_LINE_WIDTH)}`;

const showSetting = (value: KeyedValue | undefined): string =>
  value === undefined ? "its default" : abridged(JSON.stringify(value));

const showNames = (names: readonly string[]): string => someOf(names.map(showText), 3) || "none";

function messageOf(reason: Reason, naming: Naming, { brief }: Wording): string {
  switch (reason.kind) {
    case "place": {
      const subject = reason.before.kind === "image" && reason.now.kind === "image" ? "the image" : "where it runs";
      return `${subject} changed from ${showPlace(reason.before)} to ${showPlace(reason.now)}`;
    }
    case "locale":
      return `the locale changed from ${showLocale(reason.before)} to ${showLocale(reason.now)}`;
    case "script":
      return `the script changed${reason.isOnlySpacing ? ", in its white space only" : ""}`;
    case "outputs":
      return `the outputs changed from (${reason.before.join(", ")}) to (${reason.now.join(", ")})`;
    case "value":
      return `value ${reason.name} changed from ${showHole(reason.before)} to ${showHole(reason.now)}`;
    case "name":
      return `the name of ${reason.name} changed from ${showNames(reason.before)} to ${showNames(reason.now)}`;
    case "input":
      return `input ${reason.name} changed${brief ? "" : ` (${inputDetail(reason, naming)})`}`;
    case "env":
      if (reason.before === undefined) return `variable ${reason.name} was added`;
      if (reason.now === undefined) return `variable ${reason.name} was removed`;
      return `variable ${reason.name} changed from ${showText(reason.before)} to ${showText(reason.now)}`;
    case "setting":
      return `setting ${reason.name} changed from ${showSetting(reason.before)} to ${showSetting(reason.now)}`;
    case "tool":
      return reason.change;
    case "correction":
      return `its cached result is not trusted, because an earlier Millrace ${CORRECTIONS[reason.correction]}`;
    case "new":
      return reason.mayBeForgotten
        ? "no earlier run of it is on record; gc has removed the records of older runs"
        : "never run before";
    case "failed":
      return `it failed in run ${reason.run}, and failures are not cached`;
    case "unfinished":
      return `it was interrupted in run ${reason.run}`;
    case "forced":
      return "forced with --force";
    case "uncached":
      return "it is never cached";
    case "collected":
      return "its result was collected, and the bytes are needed again";
    case "damaged":
      return "its result was damaged in the store";
  }
}

/** Such as `2 items became 3, reads/c.fq`. */
function inputDetail({ countBefore, countNow, newInputs, hasAsManyDistinct }: InputChange, naming: Naming): string {
  const counts = countBefore === countNow ? [] : [`${countBefore} items became ${countNow}`];
  const places = new Set(newInputs.flatMap((input) => changedPlaces(input, naming)));
  return someOf([...counts, ...places]) || (hasAsManyDistinct ? "its order" : "its items");
}

/** Where the user can find what is new: the input's sources, or for a dir that changed, the files in it that did. */
function changedPlaces({ sources, paths }: NewInput, naming: Naming): string[] {
  const origins = sources.map((source) => showSource(source, naming));
  if (paths.length === 0) return origins;
  const [source] = sources;
  const folder = sources.length === 1 && source && "location" in source ? showSource(source, naming) : undefined;
  const files = paths.map(({ change, path }) => {
    const location = folder === undefined || folder === "." ? path : joinLocation(folder, path);
    return change === "edited" ? location : `${location} ${change}`;
  });
  return folder === undefined ? [`${someOf(files)}, ${someOf(origins, 3)}`] : files;
}
