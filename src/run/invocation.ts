import { resolve } from "node:path";
import type { RunStart } from "../../exec/session.ts";
import { abridged } from "../../util/words.ts";
import type { RunSettings } from "./options.ts";
import type { ParamSources } from "./param-sources.ts";
import { type GivenParams, showDatum, storeDatum } from "./params.ts";

/** With the program's file and the working directory, this is all that `resume` needs. */
export interface Invocation {
  readonly command: "run" | "digest" | "test" | "batch" | "repl";
  readonly expression?: string | undefined;
  readonly params: GivenParams;
  /** Absent for a run of the library, and in older records. */
  readonly paramSources?: ParamSources | undefined;
  readonly settings: RunSettings;
  /** The names of the settings that flags gave, and not a variable or `millrace.json`. */
  readonly settingFlags?: readonly string[] | undefined;
  readonly out?: string | undefined;
  readonly sheet?: { readonly path: string; readonly form: "params" | "reflow" };
}

/** The absolute paths of a run's sheet and params files. */
export const paramFilesOf = ({ sheet, paramSources }: Invocation, cwd: string): string[] =>
  [sheet, ...(paramSources?.files ?? [])].flatMap((file) => (file?.path === undefined ? [] : resolve(cwd, file.path)));

const storeParams = (params: GivenParams): unknown =>
  Array.from(params, ([name, { datum }]) => [name, storeDatum(datum)]);

/**
 * The store is wherever the record is found, and a cluster's details are read afresh, so neither is among the recorded
 * settings. `storePath` only lets `resume` notice that the store has moved.
 */
export function startOf({
  command,
  expression,
  params,
  paramSources,
  settings,
  settingFlags,
  out,
  sheet,
}: Invocation): Omit<RunStart, "file" | "sources"> {
  return {
    command,
    expression,
    params: Array.from(params, ([name, { datum }]) => [name, abridged(showDatum(datum), 1000)]),
    invocation: {
      params: storeParams(params),
      paramSources: paramSources && {
        files: paramSources.files.map((file) => ({ path: file.path, params: storeParams(file.params) })),
        flags: storeParams(paramSources.flags),
      },
      settingFlags,
      storePath: settings.store,
      settings: { ...settings, store: undefined, slurm: undefined },
      out,
      sheet,
    },
  };
}
