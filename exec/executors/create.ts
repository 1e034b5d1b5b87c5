import type { Executor, ExecutorOptions, Workspace } from "./executor.ts";
import { HostExecutor } from "./host.ts";

export function createExecutor(options: ExecutorOptions, workspace: Workspace): Executor {
  return new HostExecutor(options, workspace);
}
