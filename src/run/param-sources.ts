/** Where a run's params came from. A record keeps this, so that `resume` can tell what has changed since. */
import { statSync } from "node:fs";
import type { CheckedModule } from "../check/context.ts";
import { type GivenParams, paramsIn, readData } from "./params.ts";

export interface ParamsFile {
  /** Relative to the run's working directory. Undefined for a file that cannot be read again, such as a pipe. */
  readonly path?: string | undefined;
  readonly params: GivenParams;
}

export interface ParamSources {
  readonly files: readonly ParamsFile[];
  readonly flags: GivenParams;
}

/** A later file wins over an earlier one, and flags win over all. The winner gives the param's whole value. */
export const mergeParams = ({ files, flags }: ParamSources): GivenParams =>
  new Map([...files.flatMap(({ params }) => [...params]), ...flags]);

export async function readParamsFile(module: CheckedModule, path: string): Promise<ParamsFile> {
  const params = paramsIn(module, await readData(path, /\.json$/i.test(path) ? "json" : "yaml"), path);
  const canBeReadAgain = !/^\/(dev\/(stdin|fd\/)|proc\/)/.test(path) && statSync(path).isFile();
  return { path: canBeReadAgain ? path : undefined, params };
}

export const readParamsFiles = (module: CheckedModule, paths: readonly string[]): Promise<ParamsFile[]> =>
  Promise.all(paths.map((path) => readParamsFile(module, path)));
