/** `millrace`: load, check and run programs. What is exported here is promised. */
import { resolve } from "node:path";
import type { RunEvent } from "../exec/events.ts";
import { FOLDER, nonEmptyText } from "../exec/option-forms.ts";
import { type Position, showPosition, taskTitle } from "../exec/task.ts";
import type { Type } from "../types/type.ts";
import { present } from "../util/present.ts";
import type { Value } from "../values/value.ts";
import { isRequired } from "./check/params.ts";
import { DISK } from "./disk.ts";
import { programPath } from "./module-paths.ts";
import { Program as CheckedProgram } from "./program.ts";
import { Callbacks } from "./run/callbacks.ts";
import { execute } from "./run/execute.ts";
import { checkOutFolder, startOf } from "./run/invocation.ts";
import { checkRunOptions, checkValue } from "./run/library-options.ts";
import { type GivenOptions, withDefaults } from "./run/options.ts";
import { datumOf, paramsIn } from "./run/params.ts";
import { goalOf, singleTarget } from "./run/targets.ts";
import { documentationIn } from "./syntax/comments.ts";
import { type Diagnostic as Finding, ProgramError, Refusal, showDiagnostic } from "./syntax/diagnostic.ts";

export interface Diagnostic extends Position {
  readonly severity: "error" | "warning";
  readonly message: string;
  /** As the command line shows it, with the line and its underline. */
  readonly text: string;
}

/** The kind `refused` means that nothing was evaluated. In that case the command would exit with 2. */
export class MillraceError extends Error {
  constructor(
    readonly kind: "refused" | "failed" | "interrupted",
    message: string,
    readonly diagnostics: readonly Diagnostic[] = [],
    /** The run's id, if it got as far as having one. */
    readonly run?: string,
  ) {
    super(message);
  }
}

export interface LoadOptions {
  /** What relative paths start from. By default the process's working directory. */
  readonly cwd?: string;
}

/** A program that has passed its checks. */
export interface Program {
  readonly file: string;
  readonly params: readonly {
    readonly name: string;
    readonly type: Type;
    readonly required: boolean;
    readonly doc: string;
  }[];
  /** The type of its module: the exported values and types. */
  readonly type: Type;
  readonly warnings: readonly Diagnostic[];
}

export interface TaskEvent {
  readonly state: "cached" | "started" | "ran" | "failed";
  readonly name: string;
  readonly key: string;
}

/** `jobs`, `executor` and the other run options mean what the flags of their names do. `mem` is in bytes. */
export interface RunOptions extends GivenOptions<"anywhere" | "config"> {
  /** Values are converted to the params' types, as those of a params file are. */
  readonly params?: Readonly<Record<string, unknown>>;
  /** Evaluated in the module's scope, in place of `Main`. */
  readonly expression?: string;
  /** A folder to write the result to, as `-o` does. */
  readonly out?: string;
  /** Ends the run as Ctrl-C does. */
  readonly signal?: AbortSignal;
  /** If a callback throws, or its promise rejects, the run ends as by `signal` and rejects with that error. */
  readonly onTask?: (event: TaskEvent) => void;
  readonly onWarning?: (message: string) => void;
}

export interface RunResult {
  readonly run: string;
  readonly type: Type;
  readonly value: Value;
  readonly digest: string;
  readonly tasks: { readonly ran: number; readonly cached: number; readonly failed: number };
}

const checkedPrograms = new WeakMap<Program, CheckedProgram>();

const toPublicDiagnostic = (finding: Finding): Diagnostic => ({
  ...finding.span.source.position(finding.span.start),
  severity: finding.severity,
  message: finding.message,
  text: showDiagnostic(finding),
});

function throwAsMillraceError(error: unknown): never {
  if (error instanceof ProgramError)
    throw new MillraceError("refused", error.message, error.diagnostics.map(toPublicDiagnostic));
  if (error instanceof MillraceError || !(error instanceof Error)) throw error;
  throw Object.assign(new MillraceError(error instanceof Refusal ? "refused" : "failed", error.message), {
    cause: error,
  });
}

/** Reads a program and its imports, and checks them. */
export async function load(file: string, { cwd = "." }: LoadOptions = {}): Promise<Program> {
  try {
    const checked = new CheckedProgram(file, resolve(cwd));
    const { params, analysis, tree, type } = checked.module;
    const docAt = documentationIn(analysis.source, tree.comments);
    const program: Program = {
      file: programPath(DISK, resolve(cwd), file),
      params: params.map((param) => ({
        name: param.name,
        type: param.type,
        required: isRequired(param),
        doc: docAt(param.node.start),
      })),
      type,
      warnings: checked.warnings.splice(0).map(toPublicDiagnostic),
    };
    checkedPrograms.set(program, checked);
    return program;
  } catch (error) {
    return throwAsMillraceError(error);
  }
}

/** A program's errors, or if it has none, its warnings. It rejects only if the file cannot be read. */
export async function check(file: string, options: LoadOptions = {}): Promise<readonly Diagnostic[]> {
  try {
    return (await load(file, options)).warnings;
  } catch (error) {
    if (error instanceof MillraceError && error.diagnostics.length > 0) return error.diagnostics;
    throw error;
  }
}

const TASK_STATES: Readonly<Record<string, TaskEvent["state"]>> = {
  "task-cached": "cached",
  "task-started": "started",
  "task-done": "ran",
  "task-failed": "failed",
};

/** Runs a program, given loaded or by its path. Neither `millrace.json` nor `MILLRACE_*` variables are read. */
export async function run(source: Program | string, options: RunOptions & LoadOptions = {}): Promise<RunResult> {
  const callbacks = new Callbacks(options.signal);
  try {
    return await runProgram(source, options, callbacks);
  } finally {
    // A callback's error replaces the result, or the interruption that it caused.
    await callbacks.finish();
  }
}

async function runProgram(
  source: Program | string,
  options: RunOptions & LoadOptions,
  callbacks: Callbacks,
): Promise<RunResult> {
  const { params: given, expression, out, signal: _signal, onTask, onWarning, cwd: _cwd, ...others } = options;
  const warn = (message: string): void => callbacks.call(onWarning, message);
  const onEvent = (event: RunEvent): void => {
    const state = TASK_STATES[event.kind];
    if (state && "task" in event)
      callbacks.call(onTask, { state, name: taskTitle(event.task.request.site), key: event.task.key });
    if (event.kind === "warning") warn(event.message);
  };
  try {
    const settings = checkRunOptions(others, warn);
    if (expression !== undefined) checkValue(nonEmptyText("EXPR"), expression, "expression");
    if (out !== undefined) checkValue(FOLDER, out, "out");
    const loaded = typeof source === "string" ? await load(source, options) : source;
    const program = checkedPrograms.get(loaded);
    if (!program) throw new Refusal("run takes a path, or a program that load gave");
    checkOutFolder(out, program.cwd, "out");
    const params = paramsIn(program.module, datumOf(given), "params");
    const target = singleTarget(program, goalOf(program, expression), params, out);

    // A caller who loaded the program has its warnings already, except those of the expression.
    const loadWarnings = loaded === source ? [] : loaded.warnings;
    for (const warning of [...loadWarnings, ...program.warnings.splice(0).map(toPublicDiagnostic)])
      warn(`${showPosition(warning)}: ${warning.message}`);

    const { runId, outcome, counts } = await execute(
      program,
      [target],
      { ...withDefaults(settings, program.cwd), paramFiles: [], hasRows: false, interrupt: callbacks.signal, onEvent },
      startOf({ command: "run", expression, params, settings, out }),
    );
    if (outcome.state === "done")
      return { run: present(runId), type: outcome.type, value: outcome.value, digest: outcome.digest, tasks: counts };
    const message = outcome.state === "failed" ? outcome.error : "the run was interrupted";
    throw new MillraceError(outcome.state === "failed" ? "failed" : "interrupted", message, [], runId);
  } catch (error) {
    return throwAsMillraceError(error);
  }
}
