import type { Store } from "../store/store.ts";
import type { Executor, Workspace } from "./executor.ts";
import { ThisMachine } from "./local/this-machine.ts";
import { batchSchedulerFor, type ExecutorOptions } from "./registry.ts";

export const workspaceOf = (store: Store, warn: Workspace["warn"]): Workspace => ({
  root: store.root,
  scratch: () => store.scratch(),
  jobs: `${store.root}/jobs`,
  warn,
});

export async function createExecutor(options: ExecutorOptions, workspace: Workspace): Promise<Executor> {
  const entry = batchSchedulerFor(options.executor);
  if (!entry) return new ThisMachine(options, workspace);
  const { BatchExecutor } = await import("./batch/executor.ts");
  return new BatchExecutor(await entry.load(options), entry.title, options, workspace);
}
