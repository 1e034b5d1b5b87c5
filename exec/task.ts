import type { Content } from "../values/dir.ts";
import type { ExecSettings, ToolchainSettingName } from "./exec-settings.ts";

/** The SHA-256 of a task's description, as 64 hex digits. */
export type TaskKey = string & { readonly hashOf: "task" };

export const isTaskKey = (text: string): text is TaskKey => /^[0-9a-f]{64}$/.test(text);

export type ContentKind = "file" | "dir";

/** The script need not make an optional output, whose type is `#Some(file) | #None` or the same with `dir`. */
export type OutputKind = ContentKind | `optional ${ContentKind}`;

export const isOptional = (kind: OutputKind): boolean => kind !== "file" && kind !== "dir";

export const contentKindOf = (kind: OutputKind): ContentKind =>
  kind === "dir" || kind === "optional dir" ? "dir" : "file";

/** A place in a program. `file` is as it is shown to the user; lines and columns count from 1. */
export interface Position {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** One word of a hole. A `name` is a clean path relative to the task's working folder. */
export type HolePart<Input = Content> =
  | { readonly kind: "word"; readonly text: string }
  | { readonly kind: "input"; readonly input: Input; readonly name?: string }
  | { readonly kind: "output"; readonly index: number; readonly name?: string };

/** What one `{{ }}` stands for. */
export type Hole<Input = Content> =
  /** `index` counts the exec's outputs in the order declared. */
  | { readonly kind: "output"; readonly index: number }
  /** A file or dir, or a list of either. */
  | { readonly kind: "inputs"; readonly inputs: readonly Input[] }
  /** A string, which never becomes shell syntax. */
  | { readonly kind: "text"; readonly text: string }
  /** A list of strings or ints: one word each. */
  | { readonly kind: "words"; readonly words: readonly string[] }
  /** Pasted in as it is: `raw`, and printed numbers and bools. */
  | { readonly kind: "code"; readonly code: string }
  /**
   * What the other kinds cannot say: a name, a tuple or `#None`. All mentions of an output have its name. Inputs with
   * one name have one content, and an input whose name lies below that of a dir is part of that dir too.
   */
  | { readonly kind: "parts"; readonly parts: readonly HolePart<Input>[] };

/** A hole's files and dirs, in order. */
export function inputsIn<Input>(hole: Hole<Input>): readonly Input[] {
  if (hole.kind === "parts") return hole.parts.flatMap((part) => (part.kind === "input" ? [part.input] : []));
  return hole.kind === "inputs" ? hole.inputs : [];
}

/** The same hole with each input converted. The order of the properties is fixed, because it is part of the key. */
export function mapInputs<From, To>(hole: Hole<From>, convert: (input: From) => To): Hole<To> {
  const mapPart = (part: HolePart<From>): HolePart<To> => {
    if (part.kind === "word") return { kind: part.kind, text: part.text };
    if (part.kind === "output") return { kind: part.kind, index: part.index, name: part.name };
    return { kind: part.kind, input: convert(part.input), name: part.name };
  };
  switch (hole.kind) {
    case "output":
      return { kind: hole.kind, index: hole.index };
    case "inputs":
      return { kind: hole.kind, inputs: hole.inputs.map((input) => convert(input)) };
    case "text":
      return { kind: hole.kind, text: hole.text };
    case "words":
      return { kind: hole.kind, words: hole.words };
    case "code":
      return { kind: hole.kind, code: hole.code };
    case "parts":
      return { kind: hole.kind, parts: hole.parts.map(mapPart) };
  }
}

/** A script's text around its holes: there is one more fragment than there are holes. */
export interface Script<Input = Content> {
  readonly fragments: readonly string[];
  readonly holes: readonly Hole<Input>[];
}

/** A script as it stands in the program, between `{"` and `"}`. */
export interface WrittenScript {
  readonly text: string;
  readonly position: Position;
  /** The offset in `text` of each of the script's fragments. */
  readonly fragmentStarts: readonly number[];
}

/** What to reserve for a task. `mem` is in bytes, and 0 means that the program did not say. */
export type Resources = Pick<ExecSettings, "cpu" | "mem">;

/** The names and the position by which a task is shown to the user. None of this is in the key. */
export interface TaskSite {
  /** The declaration that holds the exec, such as `align`. */
  readonly name: string;
  /** What tells apart the tasks of one exec, such as `liver`: the `tag`, or a loop's element. It may be empty. */
  readonly label: string;
  /** The row of a batch that asked for the task. */
  readonly row?: string | undefined;
  readonly position: Position;
  /** The source text of each hole's expression, such as `r1`, without any `named` that follows it. */
  readonly holeNames: readonly string[];
  /** The whole text of each hole, such as `r1 named "a.fq"`. Left out if it is the same as `holeNames`. */
  readonly holeTexts?: readonly string[];
  readonly outputNames: readonly string[];
}

export const holeTextsOf = (site: Pick<TaskSite, "holeNames" | "holeTexts">): readonly string[] =>
  site.holeTexts ?? site.holeNames;

export type TaskName = Pick<TaskSite, "name" | "label">;

/** The settings that decide a task's toolchain: its image, tools and variables. */
export type TaskNeeds = Pick<ExecSettings, ToolchainSettingName>;

/** An exec with all its values filled in. */
export interface TaskRequest {
  readonly script: Script;
  readonly outputs: readonly OutputKind[];
  readonly settings: ExecSettings;
  readonly site: TaskSite;
  /** For naming the command that failed. */
  readonly written?: WrittenScript;
  /**
   * - `cached`: the usual way, and the only one that saves the result in the cache.
   * - `once-per-run`: bypasses the cache, but equal tasks of this run share one execution.
   * - `always`: bypasses the cache, and shares its execution with no other task.
   */
  readonly reuse: "cached" | "once-per-run" | "always";
  /** How the program could give the inputs their suffixes back. It is shown if the script seems to have needed them. */
  readonly namingHint?: string;
}

/** In the order declared. An optional output that was not made is undefined, as is a file that the script never names. */
export type TaskOutputs = readonly (Content | undefined)[];

/** Where a task runs, as far as its result can depend on that. */
export type Place =
  | { readonly kind: "host" | "sandbox"; readonly system: string; readonly architecture: string }
  | { readonly kind: "image"; readonly id: string };

/** The task's name as every command prints it: `align` or `align[chr1]`. */
export const taskTitle = ({ name, label }: TaskName): string => (label === "" ? name : `${name}[${label}]`);

export const showPosition = ({ file, line, column }: Position): string => `${file}:${line}:${column}`;

/** Whether a name that the user gives means this task: its title, its name, or one dotted part of its name. */
export const isCalled = (site: TaskName, name: string): boolean =>
  site.name === name || taskTitle(site) === name || site.name.split(".").includes(name);
