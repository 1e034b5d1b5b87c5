import { readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { dirname, join } from "node:path";
import { createInterface } from "node:readline";
import { errorCode, unlessFileError } from "../../../exec/files/errors.ts";
import { makeFolders } from "../../../exec/files/make-folders.ts";
import { BUILTIN_NAMES } from "../../../src/check/builtins.ts";
import { aliasNames, valueNames } from "../../../src/check/context.ts";
import type { Program } from "../../../src/program.ts";
import { checkParams } from "../../../src/run/params.ts";
import { KEYWORDS } from "../../../src/syntax/lexer.ts";
import { parseExpression, parseModule, startsWithDeclaration } from "../../../src/syntax/parse.ts";
import { Source } from "../../../src/syntax/source.ts";
import type { Type } from "../../../types/type.ts";
import type { Command } from "../../cli/command.ts";
import { CommandError, EXIT, UsageError } from "../../cli/errors.ts";
import { SETTING_FLAGS } from "../../cli/run-flags.ts";
import { resolveSettings } from "../../cli/settings.ts";
import type { Arguments, Syntax } from "../../cli/syntax.ts";
import { optional } from "../../cli/syntax.ts";
import { reportError } from "../../output/errors.ts";
import { isStdoutLost } from "../../output/stdout.ts";
import { print, printError } from "../../output/terminal.ts";
import { docText, lookUpDoc } from "../doc.ts";
import { defineProgramCommand, type OpenedProgram, printWarnings } from "../run/open-program.ts";
import { PARAMS } from "../run/syntax.ts";
import { Entries } from "./entries.ts";

const SYNTAX = {
  operands: { file: optional("FILE.rf", "A module whose declarations are in scope; its params follow as flags") },
  options: { params: PARAMS, ...SETTING_FLAGS },
  examples: [["repl align.rf --reads data/", "Try out the parts of a pipeline"]],
} satisfies Syntax;

const HISTORY_SIZE = 1000;
const HELP = `Enter a declaration or an expression; an unfinished one goes on over several lines.
Tab completes names. Ctrl-C ends an entry, and Ctrl-D ends the REPL.
  :type EXPR   its type, with nothing evaluated
  :doc NAME    a builtin, a system module or one of its functions
  :quit`;

/** History is a convenience, so a home that cannot be read or written is no error. */
const historyPath = (): string =>
  join(process.env.XDG_STATE_HOME || join(homedir(), ".local/state"), "millrace/history");

function saveHistory(lines: readonly string[]): void {
  makeFolders(dirname(historyPath()));
  writeFileSync(historyPath(), lines.toReversed().join("\n"), { mode: 0o600 });
}

/** Whether the entry goes on in the next line, as after `[1,` or inside a script. */
function isUnfinished(text: string): boolean {
  const source = new Source("", text, "");
  return (startsWithDeclaration(source) ? parseModule(source) : parseExpression(source)).isUnfinished;
}

function completions(program: Program, line: string): [string[], string] {
  const written = /[\p{L}\p{Nd}_.]*$/u.exec(line)?.[0] ?? "";
  const [head = "", ...path] = written.split(".");
  const { scope } = program.innermost;
  const fieldsOf = (type: Type | undefined): readonly { name: string; type: Type }[] =>
    type && "fields" in type ? type.fields : [];
  const holder = path
    .slice(0, -1)
    .reduce((type, name) => fieldsOf(type).find((field) => field.name === name)?.type, scope.lookup(head)?.type);
  const names =
    path.length > 0
      ? fieldsOf(holder).map(({ name }) => name)
      : [...valueNames(scope), ...aliasNames(scope), ...BUILTIN_NAMES, ...KEYWORDS];
  const last = path.at(-1) ?? head;
  return [[...new Set(names)].filter((name) => name.startsWith(last)).sort(), last];
}

async function obey(entries: Entries, text: string): Promise<void> {
  const [, command, argument = ""] = /^\s*:(\w*)\s*(.*?)\s*$/s.exec(text) ?? [];
  if (command === undefined) await entries.enter(text);
  else if (command === "type" || command === "t") print(entries.typeOf(argument));
  else if (command === "doc") print(docText(lookUpDoc(argument || "builtins")));
  else if (command === "help") print(HELP);
  else throw new UsageError(`there is no command :${command}; there are :type, :doc, :help and :quit`);
}

async function replCommand({ program, params, args }: OpenedProgram<Arguments<typeof SYNTAX>>): Promise<number> {
  checkParams(program.module, params);
  printWarnings(program);
  const entries = new Entries(program, params, await resolveSettings(args));

  const terminal = process.stdin.isTTY === true;
  const reader = createInterface({
    input: process.stdin,
    output: terminal ? process.stderr : undefined,
    terminal,
    history: terminal ? unlessFileError(() => readFileSync(historyPath(), "utf8").split("\n").reverse()) : undefined,
    historySize: HISTORY_SIZE,
    completer: (line: string) => (line.trim() === "" ? [[`${line}\t`], line] : completions(program, line)),
  });
  let text = "";
  let isOpen = true;
  const prompt = (): void => {
    reader.setPrompt(text === "" ? "> " : ". ");
    if (terminal && isOpen) reader.prompt();
  };
  reader.on("close", () => {
    isOpen = false;
  });
  reader.on("history", (lines) => terminal && unlessFileError(() => saveHistory(lines)));
  reader.on("SIGINT", () => {
    text = "";
    process.stderr.write("^C\n");
    reader.write(null, { ctrl: true, name: "e" });
    reader.write(null, { ctrl: true, name: "u" });
    prompt();
  });
  const ignore = (): void => {};
  const submit = async (entry: string): Promise<void> => {
    // While an entry runs, Ctrl-C must be a signal and not a key.
    if (terminal) process.stdin.setRawMode(false);
    process.on("SIGINT", ignore);
    try {
      await obey(entries, entry);
    } catch (error) {
      if (errorCode(error) === "ERR_SCRIPT_EXECUTION_INTERRUPTED") printError("interrupted");
      else reportError(error, false);
    } finally {
      process.off("SIGINT", ignore);
      if (terminal && isOpen) process.stdin.setRawMode(true);
    }
  };

  if (terminal) printError("Millrace. :help tells more, and Ctrl-D ends.");
  prompt();
  for await (const line of reader) {
    text = text === "" ? line.trimStart() : `${text}\n${line}`;
    if (/^:q(uit)?\s*$/.test(text) || /^\s*(\/\/.*)?$/.test(text)) {
      const isQuit = text.startsWith(":");
      text = "";
      if (isQuit) break;
    } else if (text.startsWith(":") || !isUnfinished(text)) {
      if (isStdoutLost()) {
        reader.close();
        process.stdin.destroy();
        throw new CommandError("stdout is closed or full, so the remaining entries were not evaluated");
      }
      const entry = text;
      text = "";
      await submit(entry);
    }
    prompt();
  }
  if (text !== "") await submit(text);
  reader.close();
  return EXIT.done;
}

export const REPL: Command = defineProgramCommand(SYNTAX, replCommand);
