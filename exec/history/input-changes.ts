/** Which of the files and dirs in one hole of a script are new, and where they came from. */
import { present } from "../../util/present.ts";
import type { InputRecord } from "../records/model.ts";
import type { TreeEntry } from "../store/result.ts";
import type { DescribedInput } from "../task-key.ts";
import type { ChangedPath, InputChange, NewInput } from "./reason.ts";

export interface InputContext {
  /** All inputs of the newer task, in order of mention. */
  readonly inputs: readonly InputRecord[];
  /** A dir's listing. Undefined if `gc` has forgotten it. */
  tree(hash: string): readonly TreeEntry[] | undefined;
}

interface ChangedHole {
  readonly name: string;
  readonly before: readonly DescribedInput[];
  readonly now: readonly DescribedInput[];
  /** The position of the hole's first input among all inputs of the newer task. */
  readonly firstInput: number;
}

const identityOf = (input: DescribedInput): string => JSON.stringify(input);

export function inputChange({ name, before, now, firstInput }: ChangedHole, context: InputContext): InputChange {
  const oldIdentities = new Set(before.map(identityOf));
  const newInputs: NewInput[] = [];
  for (const [at, input] of now.entries()) {
    if (oldIdentities.has(identityOf(input))) continue;
    const { sources } = present(context.inputs[firstInput + at]);
    newInputs.push({ sources, paths: changedPaths(before[at], input, context) });
  }
  const sources = newInputs.flatMap((input) => input.sources);
  const makers = sources.every((source) => source.kind === "task") ? sources.map(({ key }) => key) : [];
  return {
    kind: "input",
    name,
    countBefore: before.length,
    countNow: now.length,
    newInputs,
    hasAsManyDistinct: oldIdentities.size === new Set(now.map(identityOf)).size,
    makers: [...new Set(makers)],
  };
}

function changedPaths(before: DescribedInput | undefined, now: DescribedInput, { tree }: InputContext): ChangedPath[] {
  if (!before || !("dir" in before) || !("dir" in now)) return [];
  const oldEntries = tree(before.dir);
  const newEntries = tree(now.dir);
  if (!oldEntries || !newEntries) return [];
  const oldHashes = new Map(oldEntries.map(([path, hash]) => [path, hash]));
  const newPaths = new Set(newEntries.map(([path]) => path));
  const changes: ChangedPath[] = [];
  for (const [path, hash] of newEntries)
    if (oldHashes.get(path) !== hash) changes.push({ change: oldHashes.has(path) ? "edited" : "added", path });
  for (const [path] of oldEntries) if (!newPaths.has(path)) changes.push({ change: "removed", path });
  return changes;
}
