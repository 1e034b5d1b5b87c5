import type { Store } from "../store/store.ts";
import type { Executor, ExecutorOptions, Workspace } from "./executor.ts";
import { HostExecutor } from "./host.ts";

export const workspaceOf = (store: Store, warn: Workspace["warn"]): Workspace => ({
  root: store.root,
  scratch: () => store.scratch(),
  jobs: `${store.root}/jobs`,
  warn,
});

export async function createExecutor(options: ExecutorOptions, workspace: Workspace): Promise<Executor> {
  return new HostExecutor(options, workspace);
}
