import { InputError, StoreError } from "../../exec/failure.ts";
import { errorCode, systemReason } from "../../exec/files/errors.ts";
import { ProgramError, Refusal } from "../../src/syntax/diagnostic.ts";
import { sanitize } from "../../util/terminal-text.ts";
import { ValueError } from "../../values/error.ts";
import { CommandError, EXIT, UsageError } from "../cli/errors.ts";
import { printError, printJson } from "./terminal.ts";

/** Words whatever a command threw, with no stack, and gives the exit code. */
export function reportError(error: unknown, json: boolean, isRun = false): number {
  const message = describe(error);
  printError(sanitize(error instanceof ProgramError ? message : `millrace: ${message}`));
  if (process.env.MILLRACE_DEBUG && error instanceof Error) printError(error.stack ?? "");
  if (json)
    printJson(isRun ? { run: null, error: message, tasks: { ran: 0, cached: 0, failed: 0 } } : { error: message });
  return REFUSALS.some((kind) => error instanceof kind) ? EXIT.refused : EXIT.failed;
}

const REFUSALS = [UsageError, Refusal, ProgramError];
const WORDED_FOR_USERS = [...REFUSALS, CommandError, StoreError, InputError, ValueError];

function describe(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  if (WORDED_FOR_USERS.some((kind) => error instanceof kind)) return error.message;
  if (errorCode(error) !== undefined && "syscall" in error) {
    return `cannot ${error.syscall}${"path" in error ? ` ${error.path}` : ""}: ${systemReason(error)}`;
  }
  return `internal error: ${error.message}\nThis is a bug in Millrace. MILLRACE_DEBUG=1 shows where it happened.`;
}
