import type { Script } from "../task.ts";

/** The fixed names in a task's folder. */
export const STDOUT = "stdout";
export const STDERR = "stderr";
export const SCRIPT = "script";
/** Holds the executor's own scripts, and what they note. */
export const NOTES_FOLDER = "notes";
/** A note that, unless it is missing or empty, says why the outputs of a script that succeeded may be incomplete. */
export const UNFINISHED = "unfinished";

/** Whether a path can stand unquoted in a script, in a list of paths, and in an engine's options. */
export const isPlainPath = (path: string): boolean => /^\/[\w./-]*$/.test(path);

/** A file or dir that must be at `path` before the script starts. `hole` is the index of the hole that mentions it. */
export interface PlacedInput<Input> {
  readonly path: string;
  readonly input: Input;
  readonly hole: number;
}

/** Where a script's inputs and outputs lie, relative to the task's folder or to a container's root. */
export interface ScriptPaths<Input = unknown> {
  /** For each hole, the paths that it stands for; none for text and code. */
  readonly holes: readonly (readonly string[])[];
  /** No two have the same path. */
  readonly inputs: readonly PlacedInput<Input>[];
  /** By output index, for the outputs that the script names. */
  readonly outputs: ReadonlyMap<number, string>;
}

/**
 * Numbers the paths as Reflow does, so that an output which records one is the same under both. Every mention of an
 * input or output takes a number: `cat {{a}} > {{out}}; wc {{b}}` has `arg/0/0`, `return/0` and `arg/2/0`.
 */
export function layOut<Input>({ holes }: Script<Input>): ScriptPaths<Input> {
  const inputs: PlacedInput<Input>[] = [];
  const outputs = new Map<number, string>();
  let mentions = 0;
  const paths = holes.map((hole, at): string[] => {
    if (hole.kind === "inputs") {
      const mention = mentions++;
      return hole.inputs.map((input, index) => {
        const path = `arg/${mention}/${index}`;
        inputs.push({ path, input, hole: at });
        return path;
      });
    }
    if (hole.kind !== "output") return [];
    mentions++;
    const path = outputs.get(hole.index) ?? `return/${outputs.size}`;
    outputs.set(hole.index, path);
    return [path];
  });
  return { holes: paths, inputs, outputs };
}
