import type { Content } from "../values/dir.ts";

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

/** What to reserve. Sizes are bytes, and 0 means that the program did not say. */
export interface Resources {
  readonly cpu: number;
  readonly mem: number;
  readonly disk: number;
  readonly cpuFeatures: readonly string[];
}

/** How people know a task. None of it is in the key. */
export interface TaskSite {
  /** The declaration that holds the exec, such as `align`. */
  readonly name: string;
  /** The tag, or whatever tells the task from its siblings; empty if it needs none. */
  readonly label: string;
  readonly position: Position;
  /** The source text of each hole's expression, such as `r1`. */
  readonly holeNames: readonly string[];
  readonly outputNames: readonly string[];
}

export type TaskName = Pick<TaskSite, "name" | "label">;

/** What a task needs of the machine that it runs on. */
export interface TaskNeeds {
  readonly env: ReadonlyMap<string, string>;
  readonly tools: readonly string[];
  readonly image: string | undefined;
}

/** One exec with all its operands known. */
export interface TaskRequest extends TaskNeeds {
  readonly script: Script;
  readonly outputs: readonly ContentKind[];

  readonly site: TaskSite;
  readonly resources: Resources;
  /** Undefined takes the run's default. */
  readonly retries: number | undefined;
  readonly timeoutSeconds: number | undefined;
  readonly nondeterministic: boolean;
  /**
   * `cached`: the usual way. `once-per-run`: past the cache, but shared with its equals in this run.
   * `always`: past the cache and shared with nothing. Only the first records a result.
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
