import { type ChildProcess, spawn } from "node:child_process";
import { shellQuote } from "../../../util/shell.ts";
import { requireBash, UNCONFIGURED } from "../bash.ts";
import { TOKEN_NAME } from "../token.ts";

/**
 * Keeps a list of commands up to date until its stdin closes, which happens however Node ends, and then runs them.
 * The user's PATH may lack `rm` and `grep`.
 */
const SCRIPT = `
PATH+=:/usr/bin:/bin
while IFS= read -r -d '' change; do eval "$change"; done
for cleanup in "\${cleanups[@]}"; do eval "$cleanup"; done`;

/** A shell that outlives this process, however it dies, just long enough to clean up after it. */
export class Reaper {
  #shell: ChildProcess | undefined;
  #cleanups = 0;

  /** Has a command run when this process dies or `close` is called, unless the returned function is called first. */
  onExit(command: string): () => void {
    const cleanup = `cleanups[${this.#cleanups++}]`;
    this.#shell ??= start();
    const { stdin } = this.#shell;
    stdin?.write(`${cleanup}=${shellQuote(command)}\0`);
    return () => void (stdin?.writable && stdin.write(`unset '${cleanup}'\0`));
  }

  /** Resolves once the remaining cleanups are done. */
  async close(): Promise<void> {
    const shell = this.#shell;
    this.#shell = undefined;
    if (shell?.pid === undefined || shell.exitCode !== null || shell.signalCode !== null) return;
    await new Promise((resolve) => shell.once("exit", resolve).stdin?.end());
  }
}

function start(): ChildProcess {
  const shell = spawn(requireBash(), [...UNCONFIGURED, "-c", SCRIPT, "millrace-reaper"], {
    // Where Millrace itself runs in a task, the reaper must outlive the killing of that task's processes.
    env: { ...process.env, [TOKEN_NAME]: undefined },
    cwd: "/",
    detached: true,
    stdio: ["pipe", "ignore", "ignore"],
  });
  // Tasks can run without a reaper, and whatever stops it from starting is reported by their launchers.
  shell.on("error", () => {}).stdin?.on("error", () => {});
  return shell;
}
