import { existsSync, statSync } from "node:fs";
import { resolve } from "node:path";
import { parseLocation } from "../../exec/files/location.ts";
import type { RunStart } from "../../exec/session.ts";
import { abridged } from "../../util/words.ts";
import { Refusal } from "../syntax/diagnostic.ts";
import { type GivenOptions, recordedOptions } from "./options.ts";
import type { ParamSources } from "./param-sources.ts";
import { type GivenParams, showDatum, storeDatum } from "./params.ts";

/** How a run was asked for. With the program's file and the working directory, this is all that `resume` needs. */
export interface Invocation {
  readonly command: "run" | "digest" | "test" | "batch" | "repl";
  readonly expression?: string | undefined;
  readonly params: GivenParams;
  /** Absent for a run of the library, and in older records. */
  readonly paramSources?: ParamSources | undefined;
  readonly settings: GivenOptions;
  /** The names of the options that came from flags, as opposed to a variable or `millrace.json`. */
  readonly settingFlags?: readonly string[] | undefined;
  readonly out?: string | undefined;
  readonly sheet?: Sheet | undefined;
}

/** The sheet of a batch. In Reflow's form, its first column is only the run id. */
export interface Sheet {
  readonly path: string;
  readonly form: "params" | "reflow";
}

/** The absolute paths of a run's sheet and params files. */
export const paramFilesOf = ({ sheet, paramSources }: Invocation, cwd: string): string[] =>
  [sheet, ...(paramSources?.files ?? [])].flatMap((file) => (file?.path === undefined ? [] : resolve(cwd, file.path)));

/** The absolute paths of a run's program and sheet, by which the store tells apart those who write to one folder. */
export const outSourcesOf = (file: string | undefined, sheet: string | undefined, cwd: string): string[] =>
  [file, sheet].flatMap((path) => (path === undefined ? [] : resolve(cwd, path)));

/** Refuses an output folder that is a file before any task runs. `option` names it in the error. */
export function checkOutFolder(out: string | undefined, cwd: string, option: string): void {
  if (out === undefined) return;
  const location = parseLocation(out, cwd);
  if (location.kind === "url") return;
  const { path } = location;
  if (existsSync(path) && !statSync(path).isDirectory())
    throw new Refusal(`${option} takes a folder, and ${out} is a file`);
}

const storeParams = (params: GivenParams): unknown =>
  Array.from(params, ([name, { datum }]) => [name, storeDatum(datum)]);

/** What a run's record keeps of its invocation. `storePath` only lets `resume` notice that the store has moved. */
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
      settings: recordedOptions(settings),
      out,
      sheet,
    },
  };
}
