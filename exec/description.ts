import type { Content, Dir } from "../values/dir.ts";
import { type ContentHash, FileValue } from "../values/file.ts";
import { compareStrings } from "../values/strings.ts";
import type { Correction } from "./corrections.ts";
import { sha256 } from "./files/hash.ts";
import { scriptCorrections } from "./script/corrections.ts";
import type { Blob, TreeEntry } from "./store/result.ts";
import type { ContentKind, Hole, Place, Script, TaskKey, TaskRequest } from "./task.ts";

/** The SHA-256 of the JSON of a dir's entries. Unlike a value digest, it cannot be shared by two dirs. */
export type TreeHash = string & { readonly hashOf: "tree" };

export type DescribedInput = { readonly file: Blob } | { readonly dir: TreeHash };

/** What a request's `image` and `tools` turned out to mean. */
export interface Surroundings {
  readonly place: Place;
  /** In order of name. */
  readonly tools: readonly (readonly [name: string, hash: ContentHash])[];
  /** In order of name. Left out where there are none, so that such a task keeps the key that it has always had. */
  readonly corrections?: readonly Correction[];
}

/** All that a task's result may depend on. The key is made from this and `why` compares it, so they agree. */
export interface Description extends Surroundings {
  /** Of this encoding, and of the conditions under which a script runs. */
  readonly version: 1;
  readonly script: Script<DescribedInput>;
  readonly outputs: readonly ContentKind[];
  /** In order of name. */
  readonly env: readonly (readonly [name: string, value: string])[];
}

/** Every object is spelled out, because the order of its properties is part of the key. */
export function describe({ script, outputs, env }: TaskRequest, surroundings: Surroundings): Description {
  const { place, tools } = surroundings;
  const corrections = [...(surroundings.corrections ?? []), ...scriptCorrections(script, place)].sort();
  return {
    version: 1,
    place:
      place.kind === "image"
        ? { kind: place.kind, id: place.id }
        : { kind: place.kind, system: place.system, architecture: place.architecture },
    script: { fragments: script.fragments, holes: script.holes.map(describeHole) },
    outputs,
    env: [...env].sort(([a], [b]) => compareStrings(a, b)),
    tools,
    corrections: corrections.length > 0 ? corrections : undefined,
  };
}

export const keyOf = (description: Description): TaskKey => sha256(JSON.stringify(description)) as TaskKey;

function describeHole(hole: Hole): Hole<DescribedInput> {
  switch (hole.kind) {
    case "output":
      return { kind: hole.kind, index: hole.index };
    case "inputs":
      return { kind: hole.kind, inputs: hole.inputs.map(describeContent) };
    case "text":
      return { kind: hole.kind, text: hole.text };
    case "words":
      return { kind: hole.kind, words: hole.words };
    case "code":
      return { kind: hole.kind, code: hole.code };
  }
}

export const describeContent = (input: Content): DescribedInput =>
  input instanceof FileValue ? { file: [input.hash, input.size] } : { dir: treeHash(input) };

export const treeEntries = (dir: Dir): TreeEntry[] => dir.entries().map(([path, { hash, size }]) => [path, hash, size]);

const treeHashes = new WeakMap<Dir, TreeHash>();

export function treeHash(dir: Dir): TreeHash {
  let hash = treeHashes.get(dir);
  if (hash === undefined) {
    hash = sha256(JSON.stringify(treeEntries(dir))) as TreeHash;
    treeHashes.set(dir, hash);
  }
  return hash;
}

/** A script's files and dirs, in order of mention. */
export const inputsOf = <Input>({ holes }: Script<Input>): Input[] =>
  holes.flatMap((hole) => (hole.kind === "inputs" ? hole.inputs : []));

const scriptHashes = new WeakMap<readonly string[], string>();

/** Names a script's own text, which all tasks of one exec share. */
export function scriptHash(fragments: readonly string[]): string {
  const hash = scriptHashes.get(fragments) ?? sha256(JSON.stringify(fragments));
  scriptHashes.set(fragments, hash);
  return hash;
}
