import { accessSync, constants, statSync } from "node:fs";
import { constants as osConstants } from "node:os";
import { delimiter, resolve } from "node:path";
import { InputError, type TaskFailure } from "../failure.ts";

/** How every script is run, wherever it runs. */
export const STRICT = "-e -o pipefail";

/**
 * Flags for our own shells. Without `--norc`, bash takes a socket on stdin for a remote login and reads `~/.bashrc`.
 * `-p` makes it deaf to `BASH_ENV`, `CDPATH` and exported functions.
 */
export const UNCONFIGURED = ["--norc", "-p"] as const;

export const searchPath = (): string => process.env.PATH ?? "/usr/local/bin:/usr/bin:/bin";

/** The absolute path of a program on a `PATH`, by default this process's. */
export function findProgram(name: string, path = searchPath()): string | undefined {
  return path
    .split(delimiter)
    .map((folder) => resolve(folder, name))
    .find(isProgram);
}

export function isProgram(path: string): boolean {
  try {
    if (!statSync(path, { throwIfNoEntry: false })?.isFile()) return false;
    accessSync(path, constants.X_OK);
    return true;
  } catch {
    return false;
  }
}

export function requireProgram(name: string, need: string): string {
  const path = findProgram(name);
  if (path === undefined) throw new InputError(`${name} is not on the PATH, and ${need}`);
  return path;
}

export const requireBash = (): string => requireProgram("bash", "scripts run under it");

export function signalFailure(number: number): TaskFailure {
  const name = Object.entries(osConstants.signals).find(([, value]) => value === number)?.[0];
  return { kind: "signal", signal: name ?? `SIG${number}` };
}

/**
 * `wait` gives 137 for `exit 137` and for SIGKILL alike. Only the line in which bash reports the job tells them apart:
 * a death always has one, and an exit has none or one that repeats the status, as in `[1]+  Exit 137  ...`.
 */
export function failureOf(status: number, jobReport: string): TaskFailure | undefined {
  if (status === 0) return undefined;
  const exited = status <= 128 || jobReport === "" || new RegExp(`^\\[\\d+\\]\\D+${status}\\s`).test(jobReport);
  return exited ? { kind: "exit", status } : signalFailure(status - 128);
}
