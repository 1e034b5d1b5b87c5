import { z } from "zod";
import type { Run } from "../../exec/history/run.ts";
import type { AnyForm } from "../../exec/option-forms.ts";
import type { Invocation } from "../../src/run/invocation.ts";
import { collectOptions, RUN_OPTION_LIST } from "../../src/run/options.ts";
import { restoreDatum } from "../../src/run/params.ts";
import { CommandError } from "./errors.ts";

const SCHEMA_OF_TYPE = {
  boolean: z.boolean(),
  number: z.number(),
  string: z.string(),
  array: z.array(z.string()),
  object: z.looseObject({}),
};

/** Ranges are not checked. An older library recorded values such as `jobs: 1.5`, and those runs must stay readable. */
const schemaOf = (form: AnyForm): z.ZodType =>
  form.type === "string" && form.choices ? z.enum(form.choices) : SCHEMA_OF_TYPE[form.type];

const SETTINGS = z
  .object(
    Object.fromEntries(
      RUN_OPTION_LIST.filter(({ recorded }) => recorded).map(({ name, form }) => [name, schemaOf(form)]),
    ),
  )
  .partial()
  // An older library recorded `remote: ""` as it was given, meaning no shared cache.
  .transform((settings) => collectOptions(({ name }) => (settings[name] === "" ? undefined : settings[name])));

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
  settings: SETTINGS,
  out: z.string().optional(),
  sheet: z.object({ path: z.string(), form: z.enum(["params", "reflow"]) }).optional(),
});

/** Reads back what `startOf` wrote. */
export function recordedInvocation({ start, summary }: Run): Invocation & { readonly storePath?: string } {
  const parsed = INVOCATION.safeParse(Object.assign({ command: summary.command }, start.invocation));
  if (!parsed.success) throw new CommandError(`the record of run ${summary.id} does not say how it was started`);
  return { ...parsed.data, expression: start.expression };
}
