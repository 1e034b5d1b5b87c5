import type { TaskResult } from "../store/result.ts";
import type { Store } from "../store/store.ts";
import type { TaskKey } from "../task.ts";
import type { RunTask } from "./run.ts";

const STREAMS = ["stdout", "stderr"] as const;

export interface Log {
  readonly key: TaskKey;
  readonly title: string;
  readonly stream: (typeof STREAMS)[number];
  /** From 1; 0 for the log of a cached result. */
  readonly attempt: number;
  readonly path: string;
  readonly isGrowing: boolean;
}

/** A task's logs that are not empty, or may yet grow. */
export function logsOf(store: Store, { key, title, attempts = [], running, state }: RunTask): Log[] {
  const logs: Log[] = [];
  const addStored = (attempt: number, blobs: Pick<TaskResult, Log["stream"]> | undefined): void => {
    for (const stream of STREAMS) {
      const hash = blobs?.[stream]?.[0];
      if (hash) logs.push({ key, title, stream, attempt, path: store.objects.path(hash), isGrowing: false });
    }
  };
  if (state === "cached") addStored(0, store.results.get(key));
  else for (const [at, attempt] of attempts.entries()) addStored(at + 1, attempt);
  if (running) {
    const attempt = attempts.length + 1;
    for (const stream of STREAMS)
      logs.push({ key, title, stream, attempt, path: `${running.folder}/${stream}`, isGrowing: true });
  }
  return logs;
}
