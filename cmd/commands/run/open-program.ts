/** For the commands on whose line a program's params follow its file: `run`, `digest`, `batch` and `repl`. */
import { Program } from "../../../src/program.ts";
import { mergeParams, type ParamSources, readParamsFiles } from "../../../src/run/param-sources.ts";
import type { GivenParams } from "../../../src/run/params.ts";
import { showDiagnostic } from "../../../src/syntax/diagnostic.ts";
import { CommandLine } from "../../cli/arguments.ts";
import type { Command } from "../../cli/command.ts";
import { EXIT } from "../../cli/errors.ts";
import { ParamFlags, paramsHelp } from "../../cli/param-flags.ts";
import type { Arguments, Listing, Syntax } from "../../cli/syntax.ts";
import { printError } from "../../output/terminal.ts";
import type { PARAMS } from "./syntax.ts";

type ProgramSyntax = Syntax & { readonly options: { readonly params: typeof PARAMS } };

export interface OpenedProgram<Args> {
  readonly program: Program;
  readonly params: GivenParams;
  readonly paramSources: ParamSources;
  readonly args: Args;
}

/** Like `defineCommand`, for a command whose first operand is a program. */
export function defineProgramCommand<S extends ProgramSyntax>(
  syntax: S,
  handler: (opened: OpenedProgram<Arguments<S>>) => Promise<number>,
): Command {
  return {
    syntax,
    takesParamFlags: true,
    run: async (words, listing) => {
      const line = new CommandLine(listing.name, syntax, words);
      const opened = await openProgram(line.readFirstOperand(), line, listing);
      return opened === "help" ? EXIT.done : handler(opened);
    },
  };
}

/** Loads a program, and reads the rest of the line with its params. If the line asks for help, it prints that. */
export async function openProgram<S extends ProgramSyntax>(
  file: string | undefined,
  line: CommandLine<S>,
  listing: Listing,
): Promise<OpenedProgram<Arguments<S>> | "help"> {
  const program = new Program(file, process.cwd());
  const paramFlags = new ParamFlags(program.module, line.syntax.options);
  const args = line.parse(paramFlags);
  if (args === "help") {
    (await import("../../cli/help.ts")).showHelp(listing, line.syntax, [paramsHelp(program.module)]);
    return "help";
  }
  const flags = paramFlags.given();
  const paramSources = { files: await readParamsFiles(program.module, args.params), flags };
  return { program, args, params: mergeParams(paramSources), paramSources };
}

export function printWarnings(program: Program): void {
  for (const warning of program.warnings.splice(0)) printError(showDiagnostic(warning));
}
