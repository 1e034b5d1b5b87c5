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

/** Where a script's inputs and outputs lie, relative to the task's folder or to a container's root. */
export interface ScriptPaths {
  /** For each hole, the paths that it stands for; none for text and code. */
  readonly holes: readonly (readonly string[])[];
  /** By output index, for the outputs that the script names. */
  readonly outputs: ReadonlyMap<number, string>;
}

/**
 * Numbers the paths as Reflow does, so that an output which records one is the same under both. Every mention of an
 * input or output takes a number: `cat {{a}} > {{out}}; wc {{b}}` has `arg/0/0`, `return/0` and `arg/2/0`.
 */
export function layOut({ holes }: Script<unknown>): ScriptPaths {
  const outputs = new Map<number, string>();
  let mentions = 0;
  const paths = holes.map((hole): string[] => {
    if (hole.kind === "inputs") {
      const mention = mentions++;
      return hole.inputs.map((_, index) => `arg/${mention}/${index}`);
    }
    if (hole.kind !== "output") return [];
    mentions++;
    const path = outputs.get(hole.index) ?? `return/${outputs.size}`;
    outputs.set(hole.index, path);
    return [path];
  });
  return { holes: paths, outputs };
}
