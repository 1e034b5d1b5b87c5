/** Finds, for each hole of a script, the hole of an earlier script that stands for the same thing. */
import { present } from "../../util/present.ts";
import type { Script } from "../task.ts";

export interface HolePairing {
  /** For each hole of the newer script, the position of the earlier hole to compare its value with, if there is one. */
  readonly earlier: readonly (number | undefined)[];
  /** A mark for each hole of the two scripts. Where the marks differ, somebody has edited the script. */
  readonly oldMarks: readonly string[];
  readonly newMarks: readonly string[];
}

const valuesOf = ({ holes }: Script<unknown>): string[] => holes.map((hole) => JSON.stringify(hole));

const same = (a: readonly string[], b: readonly string[]): boolean =>
  a.length === b.length && a.every((item, at) => item === b[at]);

/** Holes are paired by their expressions. `oldNames` is undefined if no run with the earlier script is on record. */
export function pairHoles(
  before: Script<unknown>,
  now: Script<unknown>,
  oldNames: readonly string[] | undefined,
  newNames: readonly string[],
): HolePairing {
  if (oldNames === undefined) return pairWithoutNames(before, now, newNames);
  const isAligned = oldNames.length === newNames.length;
  // A hole that keeps its place and its value has at most been renamed, which is not in the key.
  const isRenamed = (at: number): boolean => JSON.stringify(before.holes[at]) === JSON.stringify(now.holes[at]);
  const oldMarks = oldNames.map((name, at) =>
    isAligned && name !== newNames[at] && isRenamed(at) ? present(newNames[at]) : name,
  );
  const positions = new Map<string, number[]>();
  for (const [at, name] of oldNames.entries()) {
    if (!positions.has(name)) positions.set(name, []);
    positions.get(name)?.push(at);
  }
  const earlier = newNames.map((name, at) => {
    const mention = positions.get(name)?.shift();
    return isAligned && oldMarks[at] === name ? at : mention;
  });
  return { earlier, oldMarks, newMarks: newNames };
}

/** Positions can be trusted only if nothing suggests that the holes have moved. */
function pairWithoutNames(before: Script<unknown>, now: Script<unknown>, newNames: readonly string[]): HolePairing {
  if (!same(before.fragments, now.fragments))
    return { earlier: [], oldMarks: before.holes.map(() => ""), newMarks: now.holes.map(() => "") };
  const [oldMarks, newMarks] = [valuesOf(before), valuesOf(now)];
  const isReordered = same(oldMarks.toSorted(), newMarks.toSorted());
  return isReordered ? { earlier: [], oldMarks, newMarks } : pairHoles(before, now, newNames, newNames);
}
