import type { Content } from "../values/dir.ts";
import type { ExecSettings, ToolchainSettingName } from "./exec-settings.ts";

/** The SHA-256 of a task's description, as 64 hex digits. */
export type TaskKey = string & { readonly hashOf: "task" };

export type ContentKind = "file" | "dir";

/** A place in a program. `file` is as it is shown to the user; lines and columns count from 1. */
export interface Position {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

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
  | { readonly kind: "code"; readonly code: string };

/** A script's text around its holes: there is one more fragment than there are holes. */
export interface Script<Input = Content> {
  readonly fragments: readonly string[];
  readonly holes: readonly Hole<Input>[];
}

/** What to reserve for a task. `mem` is in bytes, and 0 means that the program did not say. */
export type Resources = Pick<ExecSettings, "cpu" | "mem">;

/** The names and the position by which a task is shown to the user. None of this is in the key. */
export interface TaskSite {
  /** The declaration that holds the exec, such as `align`. */
  readonly name: string;
  /** What tells apart the tasks of one exec, such as `liver`: the `tag`, or a loop's element. It may be empty. */
  readonly label: string;
  readonly position: Position;
  /** The source text of each hole's expression, such as `r1`. */
  readonly holeNames: readonly string[];
  readonly outputNames: readonly string[];
}

export type TaskName = Pick<TaskSite, "name" | "label">;

/** The settings that decide a task's toolchain: its image, tools and variables. */
export type TaskNeeds = Pick<ExecSettings, ToolchainSettingName>;

/** An exec with all its values filled in. */
export interface TaskRequest {
  readonly script: Script;
  readonly outputs: readonly ContentKind[];
  readonly settings: ExecSettings;
  readonly site: TaskSite;
  /**
   * - `cached`: the usual way, and the only one that saves the result in the cache.
   * - `once-per-run`: bypasses the cache, but equal tasks of this run share one execution.
   * - `always`: bypasses the cache, and shares its execution with no other task.
   */
  readonly reuse: "cached" | "once-per-run" | "always";
}

/** In the order declared. A file output that the script never names is undefined. */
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
