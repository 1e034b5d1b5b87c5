/** The params of a resumed run: the recorded ones, unless `resume --params` reads a file. */
import { resolve } from "node:path";
import { displayPath } from "../../../exec/files/location.ts";
import type { CheckedModule } from "../../../src/check/context.ts";
import { DISK } from "../../../src/disk.ts";
import { isSamePlace } from "../../../src/module-paths.ts";
import type { Invocation } from "../../../src/run/invocation.ts";
import { type ParamSources, type ParamsFile, readParamsFile, readParamsFiles } from "../../../src/run/param-sources.ts";
import { type GivenParams, showDatum } from "../../../src/run/params.ts";
import { Refusal } from "../../../src/syntax/diagnostic.ts";
import { shellQuote } from "../../../util/shell.ts";
import { sanitize } from "../../../util/terminal-text.ts";
import { someOf } from "../../../util/words.ts";
import { printError, warn } from "../../output/terminal.ts";

export interface ResumeRequest {
  readonly runId: string;
  /** Where `resume` was typed. The process has since moved to the run's working directory. */
  readonly callerCwd: string;
  /** The files that `resume --params` names, relative to `callerCwd`. */
  readonly paths: readonly string[];
}

/** A file that the run had is read again in its old place among the others. A new file comes after them. */
export async function resumedParams(
  module: CheckedModule,
  recorded: Invocation,
  request: ResumeRequest,
): Promise<ParamSources | undefined> {
  const paths = request.paths.map((path) => displayPath(resolve(request.callerCwd, path), process.cwd()));
  const given = await readParamsFiles(module, paths);
  if (!recorded.paramSources) return withUnknownSources(recorded.params, given, request);

  const { files: earlier, flags } = recorded.paramSources;
  const files: ParamsFile[] = [];
  for (const file of earlier) {
    const again = given.find((each) => isSameFile(each, file));
    if (again) warnOfFlags(again, changedNames(file.params, again.params), flags, request);
    else await warnIfChanged(module, file, flags, request);
    files.push(again ?? file);
  }
  for (const file of given.filter((each) => !earlier.some((old) => isSameFile(each, old)))) {
    warnOfFlags(file, changedNames(flags, file.params), flags, request);
    files.push(file);
  }
  return { files, flags };
}

/** The record does not say which values came from flags, so the new files win over all of them. */
function withUnknownSources(
  params: GivenParams,
  given: readonly ParamsFile[],
  { runId }: ResumeRequest,
): ParamSources | undefined {
  if (given.length > 0) return { files: [{ params }, ...given], flags: new Map() };
  if (params.size > 0)
    printError(`run ${runId} keeps its recorded ${someOf([...params.keys()])}; to take new values, add --params FILE`);
  return undefined;
}

const isSameFile = ({ path: a }: ParamsFile, { path: b }: ParamsFile): boolean =>
  a !== undefined && b !== undefined && isSamePlace(DISK, resolve(a), resolve(b));

function changedNames(before: GivenParams, after: GivenParams): string[] {
  const shown = (params: GivenParams, name: string): string | undefined => {
    const param = params.get(name);
    return param && showDatum(param.datum, true);
  };
  return [...new Set([...before.keys(), ...after.keys()])].filter((name) => shown(before, name) !== shown(after, name));
}

const pathForCaller = (path: string, { callerCwd }: ResumeRequest): string => displayPath(resolve(path), callerCwd);

async function warnIfChanged(
  module: CheckedModule,
  { path, params }: ParamsFile,
  flags: GivenParams,
  request: ResumeRequest,
): Promise<void> {
  if (path === undefined) return;
  const name = pathForCaller(path, request);
  const kept = `run ${request.runId} keeps its recorded values`;
  const advice = `millrace resume ${request.runId} --params ${shellQuote(name)}`;
  try {
    const now = await readParamsFile(module, path);
    const changed = changedNames(params, now.params);
    const usable = changed.filter((param) => !flags.has(param));
    if (usable.length > 0)
      warn(sanitize(`${name} has changed (${someOf(usable)}), but ${kept}. To take the new ones: ${advice}`));
    warnOfFlags(now, changed, flags, request);
  } catch (error) {
    if (!(error instanceof Refusal)) throw error;
    warn(sanitize(`${error.message}\n${kept} from ${name}. To take new ones, mend the file and use: ${advice}`));
  }
}

/** Says which of a file's new values lose to the run's flags. */
function warnOfFlags(file: ParamsFile, names: readonly string[], flags: GivenParams, request: ResumeRequest): void {
  const source = file.path === undefined ? "--params" : pathForCaller(file.path, request);
  for (const name of names.filter((each) => flags.has(each) && file.params.has(each))) {
    warn(
      sanitize(
        `${source} has a new value for ${name}, but the flag --${name} of run ${request.runId} wins over it. ` +
          "To change that, use millrace run, which also reuses every finished task",
      ),
    );
  }
}
