/** What differs between two tasks' descriptions. A key is the hash of a description, so two keys always differ here. */

import { present } from "../../util/present.ts";
import { softwareChanges } from "../engine/toolchain/changes.ts";
import { holeTextsOf, inputsIn, type Script, type TaskSite } from "../task.ts";
import type { Description } from "../task-key.ts";
import { holeChange } from "./hole-changes.ts";
import { type HolePairing, pairHoles } from "./hole-pairing.ts";
import type { InputContext } from "./input-changes.ts";
import type { Difference } from "./reason.ts";
import { scriptChanges } from "./script-changes.ts";

export type HoleNames = Pick<TaskSite, "holeNames" | "holeTexts">;

/** What is known of the two tasks beside their descriptions. */
export interface ComparisonContext extends InputContext {
  readonly site: HoleNames;
  /** Undefined if no run with the earlier task is on record. */
  readonly oldSite: HoleNames | undefined;
}

type PairedContext = ComparisonContext & HolePairing;

type Comparer = (before: Description, now: Description, context: PairedContext) => Difference[];

/** The fields of a description, with those of its script in the script's place. */
type Field = Exclude<keyof Description, "script"> | keyof Script;

const same = (a: unknown, b: unknown): boolean => JSON.stringify(a) === JSON.stringify(b);

/** In the order in which differences are reported. A new field of `Description` does not compile until it is here. */
const COMPARERS: Readonly<Record<Field, Comparer>> = {
  // There is only one version.
  version: () => [],
  place: ({ place: before }, { place: now }) => (same(before, now) ? [] : [{ kind: "place", before, now }]),
  fragments: ({ script: before }, { script: now }, { site, oldSite, oldMarks, newMarks }) =>
    scriptChanges(
      { fragments: before.fragments, texts: oldSite ? holeTextsOf(oldSite) : [], marks: oldMarks },
      { fragments: now.fragments, texts: holeTextsOf(site), marks: newMarks },
    ),
  outputs: ({ outputs: before }, { outputs: now }) => (same(before, now) ? [] : [{ kind: "outputs", before, now }]),
  holes: holeChanges,
  env: variableChanges,
  settings: settingChanges,
  tools: (before, now) => softwareChanges(before, now).map((change) => ({ kind: "tool", change })),
  // An environment's changes are reported under the tools that use it.
  environments: () => [],
  locale: (before, now) => (same(before.locale, now.locale) ? [] : [{ kind: "locale", before, now }]),
  corrections: correctionChanges,
};

export function differences(before: Description, now: Description, context: ComparisonContext): Difference[] {
  const pairing = pairHoles(before.script, now.script, context.oldSite?.holeNames, context.site.holeNames);
  const all = Object.values(COMPARERS).flatMap((compare) => compare(before, now, { ...context, ...pairing }));
  // Any other change explains the run by itself, and may be what brought a correction with it.
  const edits = all.filter(({ kind }) => kind !== "correction");
  return edits.length > 0 ? edits : all;
}

function holeChanges(before: Description, now: Description, context: PairedContext): Difference[] {
  const changes: Difference[] = [];
  let firstInput = 0;
  for (const [at, hole] of now.script.holes.entries()) {
    // A hole with no earlier one is explained by the change of the script.
    const old = before.script.holes[context.earlier[at] ?? -1];
    const name = present(context.site.holeNames[at]);
    if (old && !same(old, hole)) changes.push(...holeChange({ name, before: old, now: hole, firstInput }, context));
    firstInput += inputsIn(hole).length;
  }
  return changes;
}

function variableChanges(before: Description, now: Description): Difference[] {
  const oldValues = new Map(before.env);
  const newValues = new Map(now.env);
  return [...new Set([...newValues.keys(), ...oldValues.keys()])]
    .filter((name) => oldValues.get(name) !== newValues.get(name))
    .map((name) => ({ kind: "env", name, before: oldValues.get(name), now: newValues.get(name) }));
}

function settingChanges({ settings: before = {} }: Description, { settings: now = {} }: Description): Difference[] {
  return Object.keys({ ...now, ...before })
    .filter((name) => !same(before[name], now[name]))
    .map((name) => ({ kind: "setting", name, before: before[name], now: now[name] }));
}

function correctionChanges(
  { corrections: before = [] }: Description,
  { corrections: now = [] }: Description,
): Difference[] {
  const added = now.filter((name) => !before.includes(name));
  const removed = before.filter((name) => !now.includes(name));
  return [...added, ...removed].map((correction) => ({ kind: "correction", correction }));
}
