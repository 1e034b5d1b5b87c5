/** How bash is found and started. */
import { requireProgram } from "./programs.ts";

/** The flags that every task's script runs with, wherever it runs. */
export const STRICT = "-e -o pipefail";

/**
 * Flags for Millrace's own shells. Without `--norc`, bash takes a socket on stdin for a remote login and reads
 * `~/.bashrc`. With `-p`, it ignores `BASH_ENV`, `CDPATH` and exported functions.
 */
export const UNCONFIGURED = ["--norc", "-p"] as const;

export const requireBash = (): string => requireProgram("bash", "scripts run under it");
