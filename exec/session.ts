import type { Type } from "../types/type.ts";
import type { Content } from "../values/dir.ts";
import type { Layout } from "../values/layout.ts";
import type { Value } from "../values/value.ts";
import type { Emit } from "./events.ts";
import type { ExecutorOptions } from "./executors/registry.ts";
import type { World } from "./world.ts";

/** Every option of `run-options.ts`, and what else a session needs. */
export interface SessionOptions extends ExecutorOptions {
  /** The store's folder, absolute. Made if missing, except by a dry run. */
  readonly store: string;
  /** What relative paths start from, absolute. */
  readonly cwd: string;
  /** The absolute paths of the params files and the sheet, which are inputs like any other. */
  readonly paramFiles: readonly string[];
  readonly out?: OutRequest | undefined;
  readonly onEvent: Emit;
  /** Ends the running tasks. What had finished is kept. */
  readonly interrupt: AbortSignal;
}

/** What a run's record starts with. */
export interface RunStart {
  readonly command: string;
  /** The program's absolute path. */
  readonly file?: string;
  readonly expression?: string;
  /** Every module that was loaded. */
  readonly sources: readonly { readonly path: string; readonly text: string }[];
  /** The params that were given, as text to show. */
  readonly params: readonly (readonly [name: string, text: string])[];
  /** JSON data that is enough to start the run again. It holds the names of passed variables, never their values. */
  readonly invocation: unknown;
}

export type Outcome =
  /** `digest` is the value digest, with its `sha256:`. */
  | { readonly state: "done"; readonly type: Type; readonly value: Value; readonly digest: string }
  | { readonly state: "failed"; readonly error: string }
  /** It went as far as the names given to `--until`, and so has no value. */
  | { readonly state: "stopped"; readonly until: readonly string[] }
  | { readonly state: "interrupted" };

/** One row of a batch, or one test. */
export interface RowOutcome {
  readonly id: string;
  readonly outcome: Outcome;
}

/** Where `-o` writes. */
export interface OutRequest {
  readonly folder: string;
  /** The absolute paths of the program and, for a batch, its sheet. They tell apart those who share a folder. */
  readonly sources: readonly string[];
}

/**
 * How far a result has come when it is written.
 *
 * - `provisional`: finished files that a pending part of the result could still replace. They go only where no file is.
 * - `part`: other finished files.
 * - `complete`: a whole row, while other rows are being computed.
 * - `last`: a whole result, once the run reads no more inputs. Until then any file of the user's could turn out to be an
 *   input, so a file that would replace one is put off.
 */
export type OutStage = "provisional" | "part" | "complete" | "last";

/** A result, or one row's, that the run did not complete. */
export interface Unfinished {
  /** The row's folder. */
  readonly row: string | undefined;
  /** The paths in it of the parts that are missing. An empty one stands for parts whose paths are not known. */
  readonly missing: readonly string[];
}

/** The store, the executor and the engine, opened for one run. */
export interface Session {
  /** Undefined in a dry run, which leaves no record. */
  readonly runId: string | undefined;
  readonly world: World;
  /** Starts no more tasks. Running tasks may finish, and waiting ones are cancelled. */
  halt(): void;
  /**
   * Makes sure that a result's files are available, by fetching them or running their tasks again. Rejects as `World`
   * does.
   */
  secure(contents: readonly Content[]): Promise<void>;
  /** Writes a result, or parts of one, to the `-o` folder or a row's folder in it. False if some files were put off. */
  writeOut(layout: Layout, row: string | undefined, stage: OutStage): Promise<boolean>;
  /** To be called after the last write. Says what the folder lacks, and names or prunes the files of earlier runs. */
  finishOut(unfinished: readonly Unfinished[]): Promise<void>;
  /**
   * Whether a task ran again and gave other bytes than this evaluation had used. Then none of its values can be
   * trusted.
   */
  isOutdated(): boolean;
  /** To be called between an outdated evaluation's end and the next one's start. */
  restart(): void;
  /** Waits for what is under way, completes the run's record, and closes the executor and the store. */
  finish(outcome: Outcome, rows?: readonly RowOutcome[]): Promise<void>;
}
