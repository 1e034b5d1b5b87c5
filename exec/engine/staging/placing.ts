/** Chooses how each of a task's inputs is put in its folder. */
import { type Content, Dir } from "../../../values/dir.ts";
import { isMountable, WORK } from "../../executors/layout.ts";
import { helperAmong, type ReadHelper } from "../../script/input-helpers.ts";
import { needOf } from "../../script/input-needs.ts";
import type { Script } from "../../task.ts";
import { hasLocalFiles } from "./origins.ts";
import { beyondBudget, type Input } from "./plan.ts";
import type { Method } from "./sources.ts";
import type { Staging } from "./staging.ts";

/** Bubblewrap takes at most 9,000 arguments, three for each mount. */
const MAX_MOUNTS = 1000;

export interface Sharing {
  /** The inputs that are not copied. */
  readonly methods: ReadonlyMap<Input, Method>;
  /** The script throws away the errors of a program that gets one of them. */
  readonly isSilenced: boolean;
}

export const NO_SHARING: Sharing = { methods: new Map(), isSilenced: false };

/** `inputs` are in order of size, so that the largest are mounted. The others get `otherwise`, or are copied. */
function mounting(inputs: readonly Input[], otherwise: (input: Content) => Method | undefined): Map<Input, Method> {
  const mounted = new Set(inputs.filter(({ path }) => isMountable(path)).slice(-MAX_MOUNTS));
  return new Map(
    inputs.flatMap((each): [Input, Method][] => {
      const method = mounted.has(each) ? "mount" : otherwise(each.input);
      return method ? [[each, method]] : [];
    }),
  );
}

export function autoSharing(
  script: Script,
  inputs: readonly Input[],
  isIsolated: boolean,
  { canClone, textOf }: Pick<Staging, "canClone" | "textOf">,
): Sharing {
  // To clone one of the user's files it must first be copied into the store, which a mount saves.
  const large = beyondBudget(inputs, (input) => canClone && !(isIsolated && hasLocalFiles(input)));
  const byHole = new Map<number, Input[]>();
  for (const each of large) if (!byHole.get(each.hole)?.push(each)) byHole.set(each.hole, [each]);
  const readHelper: ReadHelper = (at, suffix) => {
    const placed = helperAmong(inputs, at, suffix);
    if (!placed) return undefined;
    const inner = at === undefined ? `${WORK}/${suffix}`.slice(placed.path.length) : suffix;
    const file = placed.input instanceof Dir ? placed.input.get(inner.slice(1)) : placed.input;
    return file && textOf(file);
  };
  const needs = new Map(Array.from(byHole, ([hole, own]) => [hole, needOf(script, own, isIsolated, readHelper)]));
  const shared = large.filter(({ hole }) => needs.get(hole) !== "copies");
  return {
    methods: isIsolated ? mounting(shared, () => "link") : new Map(shared.map((each) => [each, "link"])),
    isSilenced: [...needs.values()].includes("silenced"),
  };
}

export function linkSharing(inputs: readonly Input[], isIsolated: boolean): Sharing {
  // Objects are dated 2000. Beside the user's data, an index that a task made would look stale, so a small one is copied.
  const stored = inputs.filter(({ input }) => !(input instanceof Dir) && !hasLocalFiles(input));
  const redated = new Set(inputs.some(({ input }) => hasLocalFiles(input)) ? stored : []);
  for (const each of beyondBudget([...redated], () => false)) redated.delete(each);
  const sizeOf = ({ input }: Input): number => (input instanceof Dir ? Number.MAX_SAFE_INTEGER : input.size);
  const shared = inputs.filter((each) => !redated.has(each)).sort((a, b) => sizeOf(a) - sizeOf(b));
  const methods = isIsolated
    ? mounting(shared, (input) => (hasLocalFiles(input) ? undefined : "link"))
    : new Map(shared.map((each): [Input, Method] => [each, "symlink"]));
  return { methods, isSilenced: false };
}
