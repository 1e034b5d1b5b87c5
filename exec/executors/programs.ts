/** Running the programs that executors are built on. */
import { spawn } from "node:child_process";
import { once } from "node:events";
import type { Variables } from "./environment.ts";

export interface Answer {
  readonly ok: boolean;
  readonly stdout: string;
  /** The end of its stderr, or else how it ended. */
  readonly complaint: string;
}

const TIMEOUT_SECONDS = 120;

/** Never rejects. With `output`, its stdout goes to that descriptor, and so is written even if this process dies. */
export function runCommand(
  [program = "", ...args]: readonly string[],
  env?: Variables,
  output?: number,
): Promise<Answer> {
  return new Promise((resolve) => {
    // In a group of its own, so that Ctrl-C does not cut short what cleans up after it.
    const child = spawn(program, args, {
      env,
      cwd: "/",
      detached: true,
      stdio: ["ignore", output ?? "pipe", "pipe"],
    });
    // Seconds are counted one by one, so that none pass while this process is suspended and cannot read the answer.
    let seconds = 0;
    const clock = setInterval(() => ++seconds === TIMEOUT_SECONDS && child.kill(), 1000).unref();
    child.on("close", () => clearInterval(clock));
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
export async function interact(
  [program = "", ...args]: readonly string[],
  cwd: string,
  env: Variables,
): Promise<number> {
  const ignore = (): void => {};
  process.on("SIGINT", ignore);
  try {
    const [status] = await once(spawn(program, args, { cwd, env, stdio: "inherit" }), "exit");
    return typeof status === "number" ? status : 1;
  } finally {
    process.off("SIGINT", ignore);
  }
}
