/** Decides which of a task's inputs are copied, and which are shared with other tasks. */
import { type Content, Dir } from "../../../values/dir.ts";
import { filesOf } from "../../../values/parts.ts";
import type { PlacedInput, ScriptPaths } from "../../executors/layout.ts";
import { LARGE_BYTES } from "../../files/hasher.ts";

export type Input = PlacedInput<Content>;

/** The most that is copied for one task, unless it gets copies of everything. */
export const COPY_BUDGET = 16 * 2 ** 20;
/** A dir's files count as whole blocks, so that a dir of very many tiny files is shared too. */
const BLOCK_BYTES = 4096;

/** `uncloned` leaves out the large files, which cost nothing where the file system can clone them. */
type Cost = Readonly<Record<"all" | "uncloned", number>>;

const dirCosts = new WeakMap<Dir, Cost>();

function costOf(content: Content): Cost {
  if (!(content instanceof Dir)) return { all: content.size, uncloned: content.size < LARGE_BYTES ? content.size : 0 };
  const known = dirCosts.get(content);
  if (known) return known;
  const cost = { all: 0, uncloned: 0 };
  for (const { size } of filesOf(content)) {
    const blocks = Math.max(1, Math.ceil(size / BLOCK_BYTES)) * BLOCK_BYTES;
    cost.all += blocks;
    cost.uncloned += size < LARGE_BYTES ? blocks : BLOCK_BYTES;
  }
  dirCosts.set(content, cost);
  return cost;
}

export const fitsBudget = (inputs: readonly Input[]): boolean =>
  inputs.reduce((sum, { input }) => sum + costOf(input).all, 0) <= COPY_BUDGET;

/** The inputs that are left when the cheapest have been copied, cheapest first. */
export function beyondBudget(inputs: readonly Input[], isCloned: (input: Content) => boolean): Input[] {
  const costed = inputs.map((each) => ({ each, cost: costOf(each.input)[isCloned(each.input) ? "uncloned" : "all"] }));
  let spent = 0;
  return costed
    .sort((a, b) => a.cost - b.cost)
    .flatMap(({ each, cost }) => {
      spent += cost;
      return spent > COPY_BUDGET ? each : [];
    });
}

/** A dir that an output is named into must be the task's own folder, so its files are placed one by one. */
export function placedInputs({ inputs, outputs }: ScriptPaths<Content>): readonly Input[] {
  const holdsOutput = (folder: string): boolean => [...outputs.values()].some((path) => path.startsWith(`${folder}/`));
  return inputs.flatMap((each) => {
    const { path, input, hole } = each;
    if (!(input instanceof Dir) || !holdsOutput(path)) return each;
    return input.entries().map(([inner, file]) => ({ path: `${path}/${inner}`, input: file, hole }));
  });
}
