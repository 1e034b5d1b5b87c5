import { chmodSync, readFileSync, realpathSync, statSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { writeAtomically } from "../../exec/files/write-atomically.ts";
import { DISK } from "../../src/disk.ts";
import { readSource } from "../../src/loader.ts";
import { programPath } from "../../src/module-paths.ts";
import { ProgramError, Refusal } from "../../src/syntax/diagnostic.ts";
import { format } from "../../src/syntax/format.ts";
import { sanitize } from "../../util/terminal-text.ts";
import { type Command, defineCommand } from "../cli/command.ts";
import { EXIT } from "../cli/errors.ts";
import { flag, JSON_OPTION } from "../cli/options.ts";
import { type Arguments, many, type Syntax } from "../cli/syntax.ts";
import { print, printError, printJson } from "../output/terminal.ts";

const SYNTAX = {
  details: "Comments are kept and scripts are never touched, so no cache key changes.",
  operands: { files: many("FILE", "Programs") },
  options: {
    check: flag("Change nothing; list the files that would change, and exit with 1 if any"),
    json: JSON_OPTION,
  },
  examples: [["fmt --check *.rf", "Check the layout, as in CI"]],
} satisfies Syntax;

/** Replaces a file's text. The file keeps its mode, and a symbolic link to it stays a link. */
function replace(link: string, text: string): Promise<void> {
  const path = realpathSync(link);
  return writeAtomically(
    path,
    (temporary) => writeFile(temporary, text, { flag: "wx" }),
    (temporary) => chmodSync(temporary, statSync(path).mode),
  );
}

async function fmtCommand({ files, check, json }: Arguments<typeof SYNTAX>): Promise<number> {
  const changed: string[] = [];
  const errors: { file: string; message: string }[] = [];
  for (const file of files) {
    try {
      const path = programPath(DISK, process.cwd(), file);
      const text = format(readSource(DISK, path, process.cwd()));
      if (readFileSync(path).equals(Buffer.from(text))) continue;
      if (!check) await replace(path, text);
      changed.push(file);
      if (!json) print(file);
    } catch (error) {
      if (!(error instanceof ProgramError || error instanceof Refusal)) throw error;
      errors.push({ file, message: error.message });
      printError(sanitize(error instanceof Refusal ? `millrace: ${error.message}` : error.message));
    }
  }
  if (json) printJson({ changed, errors });
  if (errors.length > 0) return EXIT.refused;
  return check && changed.length > 0 ? EXIT.failed : EXIT.done;
}

export const FMT: Command = defineCommand(SYNTAX, fmtCommand);
