/** Runs the helper programs that executors are built on, such as `sbatch` and `podman`. */
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { closeSync, openSync } from "node:fs";
import { present } from "../../util/present.ts";
import { AwakeTimer } from "../awake-timer.ts";
import type { Variables } from "./environment.ts";

export interface CommandResult {
  readonly ok: boolean;
  readonly stdout: string;
  /** The end of its stderr, or else how it ended. */
  readonly complaint: string;
}

const TIMEOUT_MS = 120_000;

/**
 * A command that fails, or cannot start, gives a result like any other.
 * With `stdoutFile`, the command writes its stdout there itself, and so does even if this process dies.
 */
export async function runCommand(
  [program, ...args]: readonly string[],
  env?: Variables,
  stdoutFile?: string,
): Promise<CommandResult> {
  const stdout = stdoutFile === undefined ? "pipe" : openSync(stdoutFile, "w");
  try {
    // In a process group of its own, so that Ctrl-C does not cut short a command that cleans up.
    return resultOf(
      spawn(present(program), args, { env, cwd: "/", detached: true, stdio: ["ignore", stdout, "pipe"] }),
    );
  } finally {
    if (stdout !== "pipe") closeSync(stdout);
  }
}

function resultOf(child: ChildProcess): Promise<CommandResult> {
  return new Promise((resolve) => {
    const timer = new AwakeTimer(TIMEOUT_MS, () => child.kill());
    child.on("close", () => timer.cancel());
    let stdout = "";
    let stderr = "";
    child.stdout?.setEncoding("utf8").on("data", (text: string) => {
      stdout += text;
    });
    child.stderr?.setEncoding("utf8").on("data", (text: string) => {
      stderr += text;
    });
    child.on("error", ({ message }) => resolve({ ok: false, stdout, complaint: message }));
    child.on("close", (status, signal) =>
      resolve({
        ok: status === 0,
        stdout,
        complaint: stderr.trim().split("\n").slice(-2).join("; ") || `it ended with ${signal ?? status}`,
      }),
    );
  });
}

/** Hands the terminal to a program, and gives its exit status. */
export async function runInteractively(
  [program, ...args]: readonly string[],
  cwd: string,
  env: Variables,
): Promise<number> {
  // Ctrl-C is meant for the program, and must not end this process.
  const ignore = (): void => {};
  process.on("SIGINT", ignore);
  try {
    const [status] = await once(spawn(present(program), args, { cwd, env, stdio: "inherit" }), "exit");
    return typeof status === "number" ? status : 1;
  } finally {
    process.off("SIGINT", ignore);
  }
}
