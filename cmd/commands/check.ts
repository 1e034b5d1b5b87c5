import { Program } from "../../src/program.ts";
import { type Diagnostic, ProgramError, Refusal, showDiagnostic } from "../../src/syntax/diagnostic.ts";
import { sanitize } from "../../util/terminal-text.ts";
import { type Command, defineCommand } from "../cli/command.ts";
import { EXIT } from "../cli/errors.ts";
import { JSON_OPTION } from "../cli/options.ts";
import { type Arguments, many, type Syntax } from "../cli/syntax.ts";
import { printError, printJson } from "../output/terminal.ts";

const SYNTAX = {
  operands: { files: many("FILE", "Programs") },
  options: { json: JSON_OPTION },
  examples: [["check *.rf", "Report every error in one pass"]],
} satisfies Syntax;

async function checkCommand({ files, json }: Arguments<typeof SYNTAX>): Promise<number> {
  // Keyed by their printed text to drop duplicates: a module that several of the files import is checked once for each.
  const found = new Map<string, { severity: Diagnostic["severity"]; message: string; file: string }>();
  const add = (diagnostics: readonly Diagnostic[]): void => {
    for (const each of diagnostics)
      found.set(showDiagnostic(each), {
        severity: each.severity,
        message: each.message,
        ...each.span.source.position(each.span.start),
      });
  };
  for (const file of files) {
    try {
      add(new Program(file, process.cwd()).warnings);
    } catch (error) {
      if (error instanceof ProgramError) add(error.diagnostics);
      else if (error instanceof Refusal)
        found.set(`millrace: ${error.message}`, { severity: "error", message: error.message, file });
      else throw error;
    }
  }
  const ok = [...found.values()].every(({ severity }) => severity !== "error");
  for (const text of found.keys()) printError(sanitize(text));
  if (json) printJson({ ok, diagnostics: [...found.values()] });
  return ok ? EXIT.done : EXIT.refused;
}

export const CHECK: Command = defineCommand(SYNTAX, checkCommand);
