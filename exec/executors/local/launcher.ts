import { type ChildProcess, spawn } from "node:child_process";
import { present } from "../../../util/present.ts";
import type { TaskFailure } from "../../failure.ts";
import { requireBash, UNCONFIGURED } from "../bash.ts";
import type { Variables } from "../environment.ts";
import { decodeStatus } from "../exit-status.ts";
import { parseTimes } from "../measuring/measures.ts";
import { HAS_PROC } from "./processes.ts";
import type { Reaper } from "./reaper.ts";

/** Shell code that sets a variable to a steady clock's time in seconds. */
const readClock = (name: string): string => (HAS_PROC ? `read -r ${name} _ </proc/uptime` : `${name}=$SECONDS`);

/**
 * Reads NUL-terminated commands from stdin, and prints its `times` and `ended STATUS GROUP START END` after each.
 *
 * - Each command runs in a fork, so that it cannot change the launcher's state. `set -m` makes the fork a process group
 *   with default signal handling.
 * - `wait` also returns for a job that is only stopped, hence the inner loop.
 * - Where /proc can find a task by its session, its group is printed only at its end, which saves waking Node twice.
 * - The launcher times each command itself, since Node may be suspended or busy when the command ends.
 */
const SCRIPT = `
exec 2>&1
for millrace_fd in /dev/fd/*; do
  case \${millrace_fd##*/} in [012] | *[!0-9]*) ;; *) eval "exec \${millrace_fd##*/}>&-" ;; esac
done
trap 'kill -KILL -- \${millrace_task:+-$millrace_task} $$' HUP PIPE
set -m
while IFS= read -r -d '' millrace_order; do
  ${readClock("millrace_start")}
  eval "$millrace_order" </dev/null &
  millrace_task=$!
  ${HAS_PROC ? "" : 'echo "group $millrace_task"'}
  while wait $millrace_task; millrace_status=$?; ((millrace_status > 128)); do
    jobs
    kill -0 $millrace_task 2>/dev/null || break
    sleep 1
  done
  ${readClock("millrace_end")}
  times
  echo "ended $millrace_status $millrace_task $millrace_start $millrace_end"
  millrace_task=
done`;

/** What every launcher of one executor starts with. */
export interface LauncherSetup {
  readonly env: Variables;
  /** Shell functions for commands to call. Bash reads a command a byte at a time, so short ones are quicker. */
  readonly definitions: string;
}

/**
 * A small long-lived bash, in a session of its own, that runs one command at a time.
 * Forking it is several times quicker than forking Node, and does not slow as Node's heap grows.
 */
export class Launcher {
  /** The process group of the latest command, once it is known. */
  group: number | undefined;
  /** How long the latest command took, once it has ended. */
  seconds = 0;
  /** The processor time of the latest command and all that it waited for, once it has ended. */
  cpuSeconds: number | undefined;
  alive = true;
  readonly #shell: ChildProcess;
  #unread = "";
  #jobReport = "";
  #previousLine = "";
  /** The processor time of all commands so far. */
  #totalCpuSeconds = 0;
  #settle: (failure: TaskFailure | undefined) => void = () => {};

  constructor({ env, definitions }: LauncherSetup, reaper: Reaper) {
    this.#shell = spawn(requireBash(), [...UNCONFIGURED, "-c", `${definitions}\n${SCRIPT}`, "millrace-launcher"], {
      env,
      cwd: "/",
      detached: true,
      stdio: ["pipe", "pipe", "ignore"],
    });
    const dismiss = this.session === undefined ? undefined : reaper.onExit(`kill -HUP ${this.session}`);
    const died = (failure: TaskFailure): void => {
      this.alive = false;
      dismiss?.();
      this.#settle(failure);
    };
    this.#shell.on("error", (error) => died({ kind: "refused", problem: `bash did not start: ${error.message}` }));
    this.#shell.on("exit", (status, signal) =>
      died(signal ? { kind: "signal", signal } : { kind: "lost", problem: `its launcher exited with code ${status}` }),
    );
    // A broken pipe means that the shell died, which is reported above.
    this.#shell.stdin?.on("error", () => {});
    this.#shell.stdout?.on("data", (chunk: Buffer) => this.#read(chunk.toString("latin1")));
  }

  get session(): number | undefined {
    return this.#shell.pid;
  }

  /** Runs shell code that ends in an `exec`. Resolves to undefined if that succeeds. */
  run(command: string): Promise<TaskFailure | undefined> {
    this.group = undefined;
    this.seconds = 0;
    this.cpuSeconds = undefined;
    this.#shell.stdin?.write(`${command}\0`);
    return new Promise((resolve) => {
      this.#settle = resolve;
    });
  }

  kill(): void {
    this.alive = false;
    this.#shell.kill("SIGKILL");
  }

  #read(text: string): void {
    const lines = (this.#unread + text).split("\n");
    this.#unread = lines.pop() ?? "";
    for (const line of lines) {
      if (line.startsWith("group ")) {
        this.group = Number(line.slice("group ".length));
      } else if (line.startsWith("ended ")) {
        const [, status, group, start, end] = line.split(" ").map(Number);
        this.seconds = present(end) - present(start);
        this.group = group;
        this.#noteCpuTime(parseTimes(this.#previousLine));
        this.#settle(decodeStatus(present(status), this.#jobReport));
        this.#jobReport = "";
      } else if (line.includes("millrace_order")) {
        // Bash's report of how a job ended quotes the job's command, which is `eval "$millrace_order"`.
        this.#jobReport = line;
      }
      this.#previousLine = line;
    }
  }

  #noteCpuTime(total: number | undefined): void {
    if (total === undefined) return;
    this.cpuSeconds = total - this.#totalCpuSeconds;
    this.#totalCpuSeconds = total;
  }
}
