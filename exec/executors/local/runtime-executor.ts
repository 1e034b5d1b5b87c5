import { writeFileSync } from "node:fs";
import { commandLine } from "../../../util/shell.ts";
import type { Ended, Job, LocalExecutor, Workspace } from "../executor.ts";
import { STDERR, STDOUT } from "../layout.ts";
import { runCommand, runInteractively } from "../run-command.ts";
import type { Runtime } from "../runtimes/runtime.ts";
import { prepareLaunch } from "../runtimes/wrapper.ts";
import { uniqueName } from "../token.ts";
import { LocalRunner } from "./runner.ts";

/** Runs scripts on this machine, in a container or the sandbox. */
export class RuntimeExecutor implements LocalExecutor {
  readonly #runner: LocalRunner;

  constructor(
    private readonly runtime: Runtime,
    workspace: Workspace,
  ) {
    this.#runner = new LocalRunner(workspace, {
      isIsolated: true,
      launcher: () => ({ env: runtime.env, definitions: "" }),
    });
  }

  run(job: Job, interrupt: AbortSignal): Promise<Ended> {
    return this.#runner.run(job, async (folder, mounts) => {
      const name = uniqueName();
      const command = await prepareLaunch(this.runtime, {
        job,
        folder: folder.path,
        plainFolder: folder.plain,
        mounts,
        name,
        interactive: false,
      });
      writeFileSync(`${folder.path}/launch`, `exec ${commandLine(command)} >${STDOUT} 2>${STDERR}\n`);
      const ending = await this.#removingAfter(name, () =>
        this.#runner.execute(job, folder, `cd ${folder.plain} && . ./launch`, interrupt),
      );
      return this.runtime.failure(job, folder.path, ending);
    });
  }

  shell(job: Job): Promise<number> {
    return this.#runner.withFolder(job, async (folder, mounts) => {
      const name = uniqueName();
      const command = await prepareLaunch(this.runtime, {
        job,
        folder: folder.path,
        plainFolder: folder.plain,
        mounts,
        name,
        interactive: true,
      });
      return this.#removingAfter(name, () => runInteractively(command, folder.path, this.runtime.env));
    });
  }

  close(): Promise<void> {
    return this.#runner.close();
  }

  /** Killing an engine's client leaves its container running. So the container is removed by name, even if Node dies. */
  async #removingAfter<T>(name: string, work: () => Promise<T>): Promise<T> {
    const removal = this.runtime.removal?.(name);
    if (!removal) return work();
    // Twice, because a container that was just being made is missed the first time.
    const dismiss = this.#runner.reaper.onExit(`{ ${commandLine(removal)}; sleep 1; ${commandLine(removal)}; } &`);
    // A client that ends with no failure has removed its container itself.
    let isGone = false;
    try {
      const ending = await work();
      isGone = !ending;
      return ending;
    } finally {
      if (!isGone) await runCommand(removal);
      dismiss();
    }
  }
}
