import { Program } from "../../../src/program.ts";
import { mergeParams, type ParamSources, readParamsFiles } from "../../../src/run/param-sources.ts";
import type { GivenParams } from "../../../src/run/params.ts";
import { showDiagnostic } from "../../../src/syntax/diagnostic.ts";
import { parseArguments } from "../../cli/arguments.ts";
import { firstOperand, paramsHelp, separateParams } from "../../cli/program-arguments.ts";
import type { Arguments, Listing, Syntax } from "../../cli/syntax.ts";
import { printError } from "../../output/terminal.ts";

export interface Opened<S extends Syntax> {
  readonly program: Program;
  readonly params: GivenParams;
  readonly paramSources: ParamSources;
  readonly args: Arguments<S>;
}

export function printWarnings(program: Program): void {
  for (const warning of program.warnings.splice(0)) printError(showDiagnostic(warning));
}

/**
 * Loads the program that a command line names, and reads the rest of the line in its light. Undefined if help was asked
 * for and shown. `programOf` finds the program where the first operand is not itself one.
 */
export async function openProgram<S extends Syntax>(
  syntax: S & Listing,
  words: readonly string[],
  programOf = async (operand: string): Promise<string> => operand,
): Promise<Opened<S> | undefined> {
  const at = firstOperand(syntax, words);
  const operand = words[at];
  const program = new Program(operand === undefined ? undefined : await programOf(operand), process.cwd());
  const { params, rest } = separateParams(syntax, program.module, at < 0 ? [] : words.slice(at + 1));
  const args = parseArguments<S>(syntax, at < 0 ? words : [...words.slice(0, at + 1), ...rest]);
  if (args === "help") {
    (await import("../../cli/help.ts")).showHelp(syntax, [paramsHelp(program.module)]);
    return undefined;
  }
  const paths: unknown = args.params;
  const files = await readParamsFiles(program.module, Array.isArray(paths) ? paths : []);
  const paramSources = { files, flags: params };
  return { program, args, params: mergeParams(paramSources), paramSources };
}
