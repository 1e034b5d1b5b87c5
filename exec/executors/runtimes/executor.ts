import { randomBytes } from "node:crypto";
import { writeFileSync } from "node:fs";
import type { Place } from "../../task.ts";
import { commandLine } from "../bash.ts";
import type { Ended, Job, LocalExecutor, Workspace } from "../executor.ts";
import { STDERR, STDOUT } from "../layout.ts";
import { LocalRunner } from "../local/runner.ts";
import { ask, interact } from "../programs.ts";
import { type Enclosure, prepareEnclosed } from "./runtime.ts";

export const uniqueName = (): string => `millrace-${randomBytes(8).toString("hex")}`;

/** Runs scripts on this machine, in a container or the sandbox. */
export class EnclosedExecutor implements LocalExecutor {
  readonly #runner: LocalRunner;

  constructor(
    private readonly enclosure: Enclosure,
    workspace: Workspace,
  ) {
    this.#runner = new LocalRunner(workspace, {
      rooted: true,
      launcher: () => ({ env: enclosure.env, definitions: "" }),
    });
  }

  place(image: string | undefined): Promise<Place> {
    return this.enclosure.place(image);
  }

  run(job: Job, interrupt: AbortSignal): Promise<Ended> {
    return this.#runner.run(job, async (folder) => {
      const name = uniqueName();
      prepareEnclosed(folder.path);
      const command = await this.enclosure.command({ job, folder: folder.plain, name, interactive: false });
      writeFileSync(`${folder.path}/launch`, `exec ${commandLine(command)} >${STDOUT} 2>${STDERR}\n`);
      const ending = await this.#removingAfter(name, () =>
        this.#runner.execute(job, folder, `cd ${folder.plain} && . ./launch`, interrupt),
      );
      return this.enclosure.failure(job, folder.path, ending);
    });
  }

  shell(job: Job): Promise<number> {
    return this.#runner.visit(job, async (folder) => {
      const name = uniqueName();
      prepareEnclosed(folder.path);
      const command = await this.enclosure.command({ job, folder: folder.plain, name, interactive: true });
      return this.#removingAfter(name, () => interact(command, folder.path, this.enclosure.env));
    });
  }

  close(): Promise<void> {
    return this.#runner.close();
  }

  /** Killing an engine's client leaves its container running, so that is removed by name, even if this process dies. */
  async #removingAfter<T>(name: string, work: () => Promise<T>): Promise<T> {
    const removal = this.enclosure.removal?.(name);
    if (!removal) return work();
    // Twice, because a container that was just being made is missed the first time.
    const dismiss = this.#runner.warden.entrust(`{ ${commandLine(removal)}; sleep 1; ${commandLine(removal)}; } &`);
    // A client that ends with no failure has removed its container itself.
    let isGone = false;
    try {
      const ending = await work();
      isGone = !ending;
      return ending;
    } finally {
      if (!isGone) await ask(removal);
      dismiss();
    }
  }
}
