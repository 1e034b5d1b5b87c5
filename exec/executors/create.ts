import type { Store } from "../store/store.ts";
import type { Place } from "../task.ts";
import type { Ended, Executor, ExecutorOptions, Job, LocalExecutor, Workspace } from "./executor.ts";
import { HostExecutor } from "./local/host.ts";

export const workspaceOf = (store: Store, warn: Workspace["warn"]): Workspace => ({
  root: store.root,
  scratch: () => store.scratch(),
  jobs: `${store.root}/jobs`,
  warn,
});

export async function createExecutor(options: ExecutorOptions, workspace: Workspace): Promise<Executor> {
  return options.executor === "slurm"
    ? new (await import("./batch/executor.ts")).SlurmExecutor(options, workspace)
    : new ThisMachine(options, workspace);
}

/** Sends each task to the host, the sandbox or a container, and loads only those that are used. */
export class ThisMachine implements LocalExecutor {
  readonly #executors = new Map<Place["kind"], Promise<LocalExecutor>>();

  constructor(
    private readonly options: ExecutorOptions,
    private readonly workspace: Workspace,
  ) {}

  async place(image: string | undefined): Promise<Place> {
    const { executor, ignoreImages } = this.options;
    const isOnHost = executor === "host" || ignoreImages || image === undefined;
    return (await this.#executor(executor === "sandbox" ? executor : isOnHost ? "host" : "image")).place(image);
  }

  async run(job: Job, interrupt: AbortSignal): Promise<Ended> {
    return (await this.#executor(job.place.kind)).run(job, interrupt);
  }

  async shell(job: Job): Promise<number> {
    return (await this.#executor(job.place.kind)).shell(job);
  }

  async close(): Promise<void> {
    for (const executor of this.#executors.values()) await (await executor).close();
  }

  #executor(kind: Place["kind"]): Promise<LocalExecutor> {
    const executor = this.#executors.get(kind) ?? this.#load(kind);
    this.#executors.set(kind, executor);
    return executor;
  }

  async #load(kind: Place["kind"]): Promise<LocalExecutor> {
    const { options, workspace } = this;
    if (kind === "host") return new HostExecutor(options, workspace);
    const runtime =
      kind === "image"
        ? new (await import("./runtimes/container.ts")).Container(options)
        : new (await import("./runtimes/sandbox.ts")).Sandbox(options, workspace);
    return new (await import("./runtimes/executor.ts")).RuntimeExecutor(runtime, workspace);
  }
}
