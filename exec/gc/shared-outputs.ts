import type { ContentHash } from "../../values/file.ts";
import type { RunTask } from "../history/run.ts";
import type { TaskResult } from "../store/result.ts";
import type { TaskKey } from "../task.ts";

/** Names an output of a task, or with `path`, one file in it. */
const outputName = (key: TaskKey, output: number, path?: string): string =>
  path === undefined ? `${key} ${output}` : `${key} ${output} ${path}`;

/**
 * The files that one task made and several others take, such as a genome's index. If such a file is made again with
 * other bytes, all of those tasks run again.
 */
export function* sharedOutputs(
  tasks: readonly RunTask[],
  results: ReadonlyMap<TaskKey, TaskResult>,
): Generator<ContentHash> {
  // The tasks that take each output. Two are enough to tell that it is shared.
  const consumers = new Map<string, TaskKey[]>();
  for (const { key, inputs } of tasks) {
    for (const source of inputs.flatMap(({ sources }) => sources)) {
      if (source.kind !== "task") continue;
      const name = outputName(source.key, source.output, source.path);
      const known = consumers.get(name) ?? [];
      if (known.length < 2 && !known.includes(key)) consumers.set(name, [...known, key]);
    }
  }
  const isShared = (...names: string[]): boolean =>
    new Set(names.flatMap((name) => consumers.get(name) ?? [])).size > 1;
  for (const [key, { outputs }] of results) {
    for (const [at, output] of outputs.entries()) {
      if (output === null) continue;
      const whole = outputName(key, at);
      if ("dir" in output) {
        for (const [path, hash] of output.dir) if (isShared(whole, outputName(key, at, path))) yield hash;
      } else if (isShared(whole)) yield output.file[0];
    }
  }
}
