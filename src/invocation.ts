import type { RunStart } from "../exec/session.ts";
import { abridged } from "../values/words.ts";
import { type GivenParams, showDatum, storeDatum } from "./params.ts";
import type { RunSettings } from "./settings.ts";

/** With the program's file and the working directory, this is all that `resume` needs. */
export interface Invocation {
  readonly command: "run" | "digest" | "test" | "batch" | "repl";
  readonly expression?: string | undefined;
  readonly params: GivenParams;
  readonly settings: RunSettings;
  readonly out?: string | undefined;
  readonly sheet?: { readonly path: string; readonly form: "params" | "reflow" };
}

/** The store is wherever the record is found, and a cluster's details are read afresh, so neither is recorded. */
export function startOf({
  command,
  expression,
  params,
  settings,
  out,
  sheet,
}: Invocation): Omit<RunStart, "file" | "sources"> {
  return {
    command,
    expression,
    params: Array.from(params, ([name, { datum }]) => [name, abridged(showDatum(datum), 1000)]),
    invocation: {
      params: Array.from(params, ([name, { datum }]) => [name, storeDatum(datum)]),
      settings: { ...settings, store: undefined, slurm: undefined },
      out,
      sheet,
    },
  };
}
