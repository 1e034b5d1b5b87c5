import { z } from "zod";
import { EXECUTOR_NAMES } from "../../exec/executors/registry.ts";
import type { Run } from "../../exec/history/run.ts";
import type { Invocation } from "../../src/run/invocation.ts";
import { restoreDatum } from "../../src/run/params.ts";
import { CommandError } from "./errors.ts";

const SETTINGS = z.object({
  jobs: z.number(),
  cpu: z.number(),
  mem: z.number(),
  keepGoing: z.boolean(),
  retries: z.number(),
  executor: z.enum(EXECUTOR_NAMES),
  ignoreImages: z.boolean(),
  limitMemory: z.boolean(),
  remote: z.string(),
  remoteReadOnly: z.boolean(),
  passEnv: z.array(z.string()),
  rawStrings: z.boolean(),
});

const PARAMS = z
  .array(z.tuple([z.string(), z.unknown()]))
  .transform(
    (params) => new Map(params.map(([name, data]) => [name, { datum: restoreDatum(data), where: `--${name}` }])),
  );

const INVOCATION = z.object({
  command: z.enum(["run", "digest", "test", "batch", "repl"]),
  params: PARAMS,
  paramSources: z
    .object({ files: z.array(z.object({ path: z.string().optional(), params: PARAMS })), flags: PARAMS })
    .optional(),
  settingFlags: z.array(z.string()).optional(),
  storePath: z.string().optional(),
  settings: SETTINGS.partial(),
  out: z.string().optional(),
  sheet: z.object({ path: z.string(), form: z.enum(["params", "reflow"]) }).optional(),
});

/** Reads back what `startOf` wrote. */
export function recordedInvocation({ start, summary }: Run): Invocation & { readonly storePath?: string } {
  const parsed = INVOCATION.safeParse(Object.assign({ command: summary.command }, start.invocation));
  if (!parsed.success) throw new CommandError(`the record of run ${summary.id} does not say how it was started`);
  return { ...parsed.data, expression: start.expression };
}
