/**
 * What happens when stdout cannot be written. The command is never cut short, since it may have tasks to finish and a
 * record to complete, and its exit code must still tell whether it succeeded.
 */
import { fstatSync, writeFileSync } from "node:fs";
import { errorCode, systemReason } from "../../exec/files/errors.ts";
import { EXIT } from "../cli/errors.ts";
import { printError } from "./terminal.ts";

const writeErrors = new WeakSet<Error>();
let isLost = false;

export const isStdoutLost = (): boolean => isLost;

/** Whether a command that streams, such as `cat`, ended with this error because stdout failed. */
export const isStdoutError = (error: unknown): boolean => error instanceof Error && writeErrors.has(error);

export function watchStdout(): void {
  if (fstatSync(process.stdout.fd).isFile()) completeShortWrites();
  process.stdout.on("error", (error: Error) => {
    writeErrors.add(error);
    if (isLost) return;
    isLost = true;
    // A reader such as `head` leaves when it has enough, which is no failure.
    if (errorCode(error) === "EPIPE") return;
    printError(`millrace: cannot write the result: ${systemReason(error)}`);
    process.on("exit", (code) => {
      if (code === EXIT.done) process.exitCode = EXIT.failed;
    });
  });
}

/** When a disk fills in the middle of a write, Node's stream drops the rest and reports nothing. */
function completeShortWrites(): void {
  process.stdout._write = (chunk: Buffer, _encoding, done): void => {
    try {
      writeFileSync(process.stdout.fd, chunk);
    } catch (error) {
      done(error instanceof Error ? error : new Error(String(error)));
      return;
    }
    done();
  };
}
