import type { Place } from "../../task.ts";
import { requireBash } from "../bash.ts";
import type { Ended, Executor, Job, LocalExecutor, Workspace } from "../executor.ts";
import type { ExecutorOptions } from "../registry.ts";
import { InstalledRuntimes } from "../runtimes/installed.ts";
import { HostExecutor } from "./host.ts";

/** Runs each task on this machine: as a plain process, in the sandbox or in a container. */
export class ThisMachine implements Executor, LocalExecutor {
  readonly #runtimes: InstalledRuntimes;
  readonly #executors = new Map<Place["kind"], Promise<LocalExecutor>>();

  constructor(
    private readonly options: ExecutorOptions,
    private readonly workspace: Workspace,
  ) {
    this.#runtimes = new InstalledRuntimes(options, workspace);
  }

  async place(image: string | undefined): Promise<Place> {
    const place = await this.#runtimes.place(image);
    if (place.kind === "host") requireBash();
    return place;
  }

  async run(job: Job, interrupt: AbortSignal): Promise<Ended> {
    return (await this.#executorFor(job.place)).run(job, interrupt);
  }

  async shell(job: Job): Promise<number> {
    return (await this.#executorFor(job.place)).shell(job);
  }

  async close(): Promise<void> {
    // An executor that failed to load has already failed its jobs, and has nothing to close.
    for (const loading of await Promise.allSettled(this.#executors.values())) {
      if (loading.status === "fulfilled") await loading.value.close();
    }
  }

  #executorFor(place: Place): Promise<LocalExecutor> {
    const executor = this.#executors.get(place.kind) ?? this.#load(place);
    this.#executors.set(place.kind, executor);
    return executor;
  }

  async #load(place: Place): Promise<LocalExecutor> {
    const runtime = await this.#runtimes.runtimeFor(place);
    if (!runtime) return new HostExecutor(this.options, this.workspace);
    const { RuntimeExecutor } = await import("./runtime-executor.ts");
    return new RuntimeExecutor(runtime, this.workspace);
  }
}
