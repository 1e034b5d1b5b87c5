import { type ChildProcess, spawn } from "node:child_process";
import { setImmediate } from "node:timers/promises";
import type { Measures } from "../../usage.ts";
import { requireBash, UNCONFIGURED } from "../bash.ts";
import { readNote } from "../folder.ts";
import type { Launcher } from "../local/launcher.ts";
import { HAS_PROC, newestPid } from "../local/processes.ts";
import { measuresOf, parseChildFaults, parseSample, type Sampled, type Work } from "./measures.ts";
import { notedWork } from "./notes.ts";
import { MIN_PAUSE_MS, SAMPLER_SCRIPT, taskWords } from "./sampler-script.ts";

/** The measuring of one task on this machine. */
export interface Measuring {
  /** To be called as soon as the script has ended, before its launcher runs anything else. */
  scriptEnded(): void;
  /** To be called when the task has ended, before its processes are killed. */
  end(wallSeconds: number): Promise<Measures>;
}

/** `folder` has no special characters. A task in a container or the sandbox has no `token`. */
interface LocalTask {
  readonly launcher: Launcher;
  readonly folder: string;
  readonly token: string | undefined;
}

const childFaultsOf = ({ session }: Launcher): number => parseChildFaults(readNote(`/proc/${session}/stat`));

/**
 * Samples tasks on this machine, all through one shell. That goes on while Node is busy or suspended, and ends when its
 * stdin closes. It hears of a task only once that has run for a moment, so brief tasks cost next to nothing.
 */
export class Sampler {
  #shell: ChildProcess | undefined;
  readonly #latest = new Map<number, Sampled | undefined>();
  #lastId = 0;

  /** To be called just before the task starts. */
  begin({ launcher, folder, token }: LocalTask): Measuring {
    const id = ++this.#lastId;
    const after = String(newestPid());
    let faultsBefore: number | undefined;
    let waited: Work | undefined;
    const watch = (): void => {
      const host = token === undefined ? undefined : { leader: String(launcher.session), token };
      faultsBefore = childFaultsOf(launcher);
      this.#latest.set(id, undefined);
      this.#order(`watch ${taskWords({ id: String(id), after, folder, host })}`);
    };
    const timer = HAS_PROC ? setTimeout(watch, MIN_PAUSE_MS) : undefined;
    return {
      scriptEnded: () => {
        const { cpuSeconds } = launcher;
        if (token === undefined) waited = notedWork(folder);
        else if (cpuSeconds !== undefined)
          waited = { cpuSeconds, faults: faultsBefore === undefined ? 0 : childFaultsOf(launcher) - faultsBefore };
      },
      end: async (wallSeconds) => {
        clearTimeout(timer);
        return measuresOf({ wallSeconds, waited, sampled: this.#latest.has(id) ? await this.#forget(id) : undefined });
      },
    };
  }

  close(): void {
    this.#shell?.kill("SIGKILL");
    this.#shell = undefined;
  }

  async #forget(id: number): Promise<Sampled | undefined> {
    this.#order(`forget ${id}`);
    // If Node was kept from reading, the last figures may still be in the pipe.
    await setImmediate();
    const sampled = this.#latest.get(id);
    this.#latest.delete(id);
    return this.#shell?.exitCode === null && this.#shell.signalCode === null ? sampled : undefined;
  }

  #order(line: string): void {
    this.#shell ??= this.#start();
    this.#shell.stdin?.write(` ${line}\n`);
  }

  #start(): ChildProcess {
    const shell = spawn(requireBash(), [...UNCONFIGURED, "-c", SAMPLER_SCRIPT, "millrace-sampler"], {
      env: {},
      cwd: "/",
      detached: true,
      stdio: ["pipe", "pipe", "ignore"],
    });
    // Without the sampler, tasks still run, and their memory is unknown.
    shell.on("error", () => {});
    shell.stdin?.on("error", () => {});
    if (shell.stdout) {
      // Loaded only here, since a run whose tasks are all cached has no use for it.
      const { createInterface } = process.getBuiltinModule("node:readline");
      createInterface({ input: shell.stdout }).on("line", (line) => {
        const sampled = parseSample(line);
        if (sampled && this.#latest.has(sampled.id)) this.#latest.set(sampled.id, sampled);
      });
    }
    return shell;
  }
}
