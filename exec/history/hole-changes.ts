/** How one hole of a script differs between two tasks. */
import { type Hole, inputsIn } from "../task.ts";
import type { DescribedInput } from "../task-key.ts";
import { type InputContext, inputChange } from "./input-changes.ts";
import type { Difference } from "./reason.ts";

interface ChangedHole {
  readonly name: string;
  readonly before: Hole<DescribedInput>;
  readonly now: Hole<DescribedInput>;
  /** The position of the hole's first input among all inputs of the newer task. */
  readonly firstInput: number;
}

/** Gives at least one difference. A tuple's files, their names and its words can all change at once. */
export function holeChange({ name, before, now, firstInput }: ChangedHole, context: InputContext): Difference[] {
  const asValue: Difference = { kind: "value", name, before, now };
  if (!hasPaths(before) || !hasPaths(now)) return [asValue];
  const differIn = (view: (hole: Hole<DescribedInput>) => unknown): boolean =>
    JSON.stringify(view(before)) !== JSON.stringify(view(now));
  const changes: Difference[] = [];
  if (differIn(inputsIn))
    changes.push(inputChange({ name, before: inputsIn(before), now: inputsIn(now), firstInput }, context));
  // A file that was added or removed brings its name and its words along, which is no further change.
  if (inputsIn(before).length !== inputsIn(now).length) return changes;
  if (differIn(namesIn)) changes.push(nameChange(name, namesIn(before), namesIn(now)));
  return changes.length === 0 || differIn(wordsIn) ? [...changes, asValue] : changes;
}

const hasPaths = ({ kind }: Hole<unknown>): boolean => kind === "inputs" || kind === "output" || kind === "parts";

const namesIn = (hole: Hole<unknown>): string[] =>
  hole.kind === "parts" ? hole.parts.flatMap((part) => (part.kind === "word" ? [] : (part.name ?? []))) : [];

const wordsIn = (hole: Hole<unknown>): string[] =>
  hole.kind === "parts" ? hole.parts.flatMap((part) => (part.kind === "word" ? part.text : [])) : [];

/** Leaves out the names that stay in their places, so that one change in a long list can be seen. */
const nameChange = (name: string, before: readonly string[], now: readonly string[]): Difference => ({
  kind: "name",
  name,
  before: before.filter((each, at) => each !== now[at]),
  now: now.filter((each, at) => each !== before[at]),
});
