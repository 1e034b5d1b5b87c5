import { foldersAbove } from "../script/names.ts";
import type { Hole, HolePart, Script } from "../task.ts";

/** The fixed names in a task's folder. */
export const STDOUT = "stdout";
export const STDERR = "stderr";
export const SCRIPT = "script";
/** The working folder, where inputs and outputs with names lie. */
export const WORK = "work";
/** Holds the executor's own scripts, and what they note. */
export const NOTES_FOLDER = "notes";
/** A note that, unless it is missing or empty, says why the outputs of a script that succeeded may be incomplete. */
export const UNFINISHED = "unfinished";
/** A note with the paths of the outputs that have names, each followed by a NUL. It is missing if there are none. */
export const NAMED_OUTPUTS = "named-outputs";

/** Whether a path can stand unquoted in a script, in a list of paths, and in an engine's options. */
export const isPlainPath = (path: string): boolean => /^\/[\w./-]*$/.test(path);

/** Whether a path can be the target of a mount. Container engines split their `--volume` option at colons. */
export const isMountable = (path: string): boolean => !/[:\n]/.test(path);

/** A file or dir that must be at `path` before the script starts. `hole` is the index of the hole that mentions it. */
export interface PlacedInput<Input> {
  readonly path: string;
  readonly input: Input;
  readonly hole: number;
}

/** Where a script's inputs and outputs lie, relative to the task's folder. Those without names lie likewise in a container's root. */
export interface ScriptPaths<Input = unknown> {
  /** For each hole, the paths that it stands for; none for text and code. */
  readonly holes: readonly (readonly string[])[];
  /** No two have the same path, and none lies inside another. */
  readonly inputs: readonly PlacedInput<Input>[];
  /** By output index, for the outputs that the script names. */
  readonly outputs: ReadonlyMap<number, string>;
}

/**
 * Numbers the paths as Reflow does, so that an output which records one is the same under both. Every mention of an
 * input or output takes a number: `cat {{a}} > {{out}}; wc {{b}}` has `arg/0/0`, `return/0` and `arg/2/0`.
 */
export function layOut<Input>({ holes }: Script<Input>): ScriptPaths<Input> {
  const inputs = new Map<string, PlacedInput<Input>>();
  const outputs = new Map<number, string>();
  let mentions = 0;
  let unnamedOutputs = 0;
  const paths = holes.map((hole, at): string[] => {
    const parts = pathParts(hole);
    if (!parts) return [];
    const mention = mentions++;
    return parts.map((part, index) => {
      const named = part.name === undefined ? undefined : `${WORK}/${part.name}`;
      if (part.kind === "output") {
        const path = named ?? outputs.get(part.index) ?? `return/${unnamedOutputs++}`;
        outputs.set(part.index, path);
        return path;
      }
      const path = named ?? `arg/${mention}/${index}`;
      if (!inputs.has(path)) inputs.set(path, { path, input: part.input, hole: at });
      return path;
    });
  });
  // An input that is named into a dir is staged as part of that dir.
  const isInDir = (path: string): boolean => isNamed(path) && foldersAbove(path).some((folder) => inputs.has(folder));
  return { holes: paths, inputs: [...inputs.values()].filter(({ path }) => !isInDir(path)), outputs };
}

/** Whether a path that `layOut` gave is that of an input or output with a name. */
export const isNamed = (path: string): boolean => path.startsWith(`${WORK}/`);

/** A hole's inputs and outputs. Undefined for a kind of hole that never has any. */
function pathParts<Input>(hole: Hole<Input>): Exclude<HolePart<Input>, { kind: "word" }>[] | undefined {
  if (hole.kind === "inputs") return hole.inputs.map((input) => ({ kind: "input", input }));
  if (hole.kind === "output") return [hole];
  return hole.kind === "parts" ? hole.parts.filter((part) => part.kind !== "word") : undefined;
}
