/**
 * What a run's record holds. Only readers load this for its schemas; the recorder takes just the types.
 * Fields may be added, and none may change its meaning: old records must stay readable.
 */
import { z } from "zod";
import type { ContentHash } from "../../values/file.ts";
import type { TaskKey } from "../task.ts";

const HEX = z.string().regex(/^[0-9a-f]{64}$/);
export const CONTENT_HASH = HEX.transform((hex) => hex as ContentHash);
const TASK_KEY = HEX.transform((hex) => hex as TaskKey);
export const SIZE = z.number().int().nonnegative();
export const BLOB = z.tuple([CONTENT_HASH, SIZE]).readonly();

const POSITION = z.object({ file: z.string(), line: z.number(), column: z.number() });

const FAILURE = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("exit"), status: z.number() }),
  z.object({ kind: z.literal("signal"), signal: z.string() }),
  z.object({ kind: z.literal("timeout"), seconds: z.number() }),
  z.object({ kind: z.literal("out-of-memory"), limit: z.number() }),
  z.object({ kind: z.literal("bad-output"), output: z.string(), problem: z.string() }),
  z.object({ kind: z.enum(["lost", "cancelled", "refused", "shared-input"]), problem: z.string() }),
]);

/** Where content came from. `path` is inside a task's dir output. */
const SOURCE = z.discriminatedUnion("kind", [
  z.object({ kind: z.literal("task"), key: TASK_KEY, output: z.number(), path: z.string().optional() }),
  z.object({ kind: z.enum(["local", "url"]), location: z.string() }),
  z.object({ kind: z.literal("text") }),
]);

/** A file, or a dir with `files` files. A dir's hash is that of its tree, and it may have many sources. */
const INPUT = z.object({ hash: HEX, size: SIZE, files: SIZE.optional(), sources: z.array(SOURCE) });

/** What all tasks of one exec share. */
const SITE = z.object({
  name: z.string(),
  position: POSITION,
  holeNames: z.array(z.string()).readonly(),
  holeTexts: z.array(z.string()).readonly().optional(),
  outputNames: z.array(z.string()).readonly(),
  image: z.string().optional(),
});

const MEASURE = z.number().positive().optional();

export const USAGE = z.object({
  wallSeconds: MEASURE,
  cpuSeconds: MEASURE,
  peakMemoryBytes: MEASURE,
  stagingSeconds: MEASURE,
  reservedCpu: z.number().nonnegative(),
  reservedMemoryBytes: z.number().nonnegative(),
});

const ATTEMPT = z.object({
  startedAt: z.number(),
  endedAt: z.number(),
  stdout: BLOB.optional(),
  stderr: BLOB.optional(),
  failure: FAILURE.optional(),
  command: z.object({ position: POSITION, text: z.string(), status: z.number() }).optional(),
  usage: USAGE.optional(),
});

export const TASK_STATES = ["waiting", "running", "cached", "ran", "failed", "skipped"] as const;

const TASK = z.object({
  id: z.number(),
  key: TASK_KEY,
  /** These index the run's sites and inputs. The inputs are in order of mention. */
  site: z.number(),
  inputs: z.array(z.number()),
  label: z.string(),
  /** The first row of a batch that asked for it. */
  row: z.string().optional(),
  state: z.enum(TASK_STATES),
  from: z.enum(["store", "remote"]).optional(),
  cause: z.enum(["unknown-key", "forced", "uncached", "collected", "damaged"]).optional(),
  attempts: z.array(ATTEMPT).optional(),
  failure: FAILURE.optional(),
  /** The attempt under way, with the folder that holds its logs. */
  running: z.object({ startedAt: z.number(), folder: z.string() }).optional(),
  cpu: z.number().optional(),
  mem: z.number().optional(),
  /** Left out for `auto`. */
  stage: z.enum(["copy", "auto", "link"]).optional(),
});

/** What one commit adds to a run. A later record of a task replaces an earlier one. */
export const PROGRESS = z.object({
  sites: z.array(SITE),
  inputs: z.array(INPUT),
  tasks: z.array(TASK),
  /** What the program itself read. */
  reads: z.array(CONTENT_HASH),
  /** The outputs of execs that say `keep := true`. */
  kept: z.array(CONTENT_HASH).optional(),
});

export const START = z.object({
  cwd: z.string(),
  file: z.string().optional(),
  expression: z.string().optional(),
  sources: z.array(z.object({ path: z.string(), text: z.string() })).readonly(),
  params: z.array(z.tuple([z.string(), z.string()]).readonly()).readonly(),
  invocation: z.unknown(),
});

const OUTCOME = z.object({
  state: z.enum(["done", "failed", "interrupted"]),
  error: z.string().optional(),
  /** Where `--until` stopped it. The state is then `interrupted`, since release 0.1 can read no further one. */
  until: z.array(z.string()).readonly().optional(),
  digest: z.string().optional(),
  /** As `stored-value.ts` writes it, at the type that the ending gives. Left out if it is very large. */
  value: z.unknown().optional(),
  /** The files in a value that is left out, so that `gc` keeps them all the same. */
  files: z.array(CONTENT_HASH).optional(),
});

export const ENDING = z.object({
  /** Of the value, or where there are rows, of each row's. The value of the whole is then the map of the rows. */
  type: z.unknown().optional(),
  outcome: OUTCOME,
  rows: z.array(OUTCOME.extend({ id: z.string() })).optional(),
});

export const COUNTS = z.object({ ran: z.number(), cached: z.number(), failed: z.number() });

export type ContentSource = z.output<typeof SOURCE>;
export type InputRecord = z.output<typeof INPUT>;
export type SiteRecord = z.output<typeof SITE>;
export type TaskRecord = z.output<typeof TASK>;
export type TaskState = TaskRecord["state"];
export type ProgressRecord = z.output<typeof PROGRESS>;
export type StartRecord = z.output<typeof START>;
export type OutcomeRecord = z.output<typeof OUTCOME>;
export type EndingRecord = z.output<typeof ENDING>;
export type TaskCounts = z.output<typeof COUNTS>;
