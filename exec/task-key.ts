import type { Content, Dir } from "../values/dir.ts";
import { type ContentHash, FileValue } from "../values/file.ts";
import { compareStrings } from "../values/strings.ts";
import type { Correction } from "./corrections.ts";
import {
  EXEC_SETTINGS,
  type KeyedSettings,
  keyedSettings,
  type OwnDescriptionField,
  type SettingTable,
} from "./exec-settings.ts";
import { layOut } from "./executors/layout.ts";
import type { TaskFailure } from "./failure.ts";
import { sha256 } from "./files/hash.ts";
import { scriptCorrections } from "./script/corrections.ts";
import { helperAmong, type ReadHelper } from "./script/input-helpers.ts";
import { mayBeTranslated, needOf } from "./script/input-needs.ts";
import type { Blob, TreeEntry } from "./store/result.ts";
import {
  inputsIn,
  mapInputs,
  type OutputKind,
  type Place,
  type Script,
  type TaskKey,
  type TaskRequest,
} from "./task.ts";

/** The SHA-256 of the JSON of a dir's entries. Unlike a value digest, it cannot be shared by two dirs. */
export type TreeHash = string & { readonly hashOf: "tree" };

export type DescribedInput = { readonly file: Blob } | { readonly dir: TreeHash };

/** `version` is empty for what no installer recorded, such as a loose module. `fingerprint` stands for its content. */
export type Package = readonly [name: string, version: string, fingerprint: string];

/** What some tools depend on: a conda environment, a folder of Python packages, or another program. Never its path. */
export interface ToolEnvironment {
  readonly kind: "conda" | "python" | "program";
  readonly tools: readonly string[];
  readonly packages: readonly Package[];
}

export interface Software {
  /** In order of name. */
  readonly tools: readonly (readonly [name: string, hash: ContentHash])[];
  readonly environments?: readonly ToolEnvironment[];
}

export interface Locale {
  readonly name: string;
  readonly installed: boolean;
}

/** The optional parts are left out where they do not apply, so that such a task keeps the key that it has always had. */
interface Conditions extends Software {
  readonly place: Place;
  /** Given if the task's locale is not installed, or is passed in with `--pass-env`. */
  readonly locale?: Locale;
  /** In order of name. */
  readonly corrections?: readonly Correction[];
}

/** Watches the tools through one attempt. */
export interface ToolCheck {
  /** Where the task finds its tools. */
  readonly paths: readonly string[];
  /** Leaves in a job's folder what a later run needs to check the tools, if it adopts the job. */
  save(folder: string): void;
  /** Why the attempt does not count, if the tools changed at any time during it. */
  end(adopted?: { readonly folder: string; readonly startedAt: number }): Promise<TaskFailure | undefined>;
}

export interface ToolGuard {
  /** For the user, when a task with these tools runs. */
  readonly warnings: readonly string[];
  /** Rejects with an `InputError` if the tools are no longer those in the key. */
  begin(): Promise<ToolCheck>;
  close(): void;
}

/** What a request's `image` and `tools` turned out to mean. */
export interface Toolchain extends Conditions {
  /** Given if the task runs tools of this machine, which can change under it. */
  readonly guard?: ToolGuard;
}

/** All that a task's result may depend on. The key is made from this and `why` compares it, so they agree. */
export interface Description extends Conditions {
  /** Of this encoding, and of the conditions under which a script runs. */
  readonly version: 1;
  readonly script: Script<DescribedInput>;
  readonly outputs: readonly OutputKind[];
  /** In order of name. */
  readonly env: readonly (readonly [name: string, value: string])[];
  /** The exec settings that go into the key by their value. Left out if all of them have their defaults. */
  readonly settings?: KeyedSettings;
}

/**
 * Every object is built here property by property, because the order of the properties is part of the key.
 * The result's type demands each field that the table of settings names.
 */
export function describe(
  { script, outputs, settings }: TaskRequest,
  toolchain: Toolchain,
  table: SettingTable = EXEC_SETTINGS,
): Description & Record<OwnDescriptionField, unknown> {
  const { place, tools, environments, locale } = toolchain;
  const corrections = [...new Set([...(toolchain.corrections ?? []), ...scriptCorrections(script, place)])].sort();
  const keyed = keyedSettings(settings, table);
  return {
    version: 1,
    place:
      place.kind === "image"
        ? { kind: place.kind, id: place.id }
        : { kind: place.kind, system: place.system, architecture: place.architecture },
    script: { fragments: script.fragments, holes: script.holes.map((hole) => mapInputs(hole, describeContent)) },
    outputs,
    env: [...settings.env].sort(([a], [b]) => compareStrings(a, b)),
    tools,
    corrections: corrections.length > 0 ? corrections : undefined,
    environments: environments?.map(({ kind, tools, packages }) => ({ kind, tools, packages })),
    locale: locale && { name: locale.name, installed: locale.installed },
    settings:
      settings.stage === "link" && canTellLinks(script, place, settings.env) ? { ...keyed, stage: "link" } : keyed,
  };
}

/**
 * Whether a result made with `stage := "link"` may differ from one made with copies. Any script can tell a symbolic
 * link from a file, but it can tell a mount only by what would get it copies under `auto`.
 */
function canTellLinks(script: Script, place: Place, env: Iterable<readonly [string, string]>): boolean {
  const { inputs } = layOut(script);
  if (inputs.length === 0) return false;
  if (place.kind === "host" || mayBeTranslated(script, env)) return true;
  // A key is made without reading any input, so a helper script among them is taken to need copies.
  let runsHelper = false;
  const noteHelper: ReadHelper = (hole, suffix) => {
    runsHelper ||= helperAmong(inputs, hole, suffix) !== undefined;
    return undefined;
  };
  return needOf(script, inputs, true, noteHelper) !== "none" || runsHelper;
}

export const keyOf = (description: Description): TaskKey => sha256(JSON.stringify(description)) as TaskKey;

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
export const inputsOf = <Input>({ holes }: Script<Input>): Input[] => holes.flatMap(inputsIn);

const scriptHashes = new WeakMap<readonly string[], string>();

/** Names a script's own text, which all tasks of one exec share. */
export function scriptHash(fragments: readonly string[]): string {
  const hash = scriptHashes.get(fragments) ?? sha256(JSON.stringify(fragments));
  scriptHashes.set(fragments, hash);
  return hash;
}
