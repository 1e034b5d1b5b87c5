/** Rebuilds a recorded task's script, inputs and job, and opens an interactive shell in place of the script. */
import { type Content, dirFrom } from "../../values/dir.ts";
import { FileValue } from "../../values/file.ts";
import { filesOf } from "../../values/parts.ts";
import { DEFAULT_EXEC_SETTINGS, type ExecSettings } from "../exec-settings.ts";
import { workspaceOf } from "../executors/create.ts";
import { ThisMachine } from "../executors/local/this-machine.ts";
import type { ExecutorOptions } from "../executors/registry.ts";
import { joinLocation } from "../files/location.ts";
import type { History } from "../history/history.ts";
import type { RunTask } from "../history/run.ts";
import type { Objects } from "../store/objects.ts";
import { Store } from "../store/store.ts";
import { mapInputs, type Script } from "../task.ts";
import { type DescribedInput, type Description, inputsOf } from "../task-key.ts";
import { createJob } from "./job.ts";

export interface TaskShell {
  readonly history: History;
  readonly task: RunTask;
  readonly description: Description;
  /** The options of the run that had the task. */
  readonly options: ExecutorOptions;
  warn(message: string): void;
  /** Called when the folder is ready, just before the shell takes the terminal. */
  onReady(): void;
}

/** Resolves to the shell's exit status. Rejects with `InputGone` if an input can no longer be had. */
export async function openTaskShell({
  history,
  task,
  description,
  options,
  warn,
  onReady,
}: TaskShell): Promise<number> {
  const script = restoreScript(history, description.script);
  const store = new Store(history.store.root, "write");
  const executor = new ThisMachine(options, workspaceOf(store, warn));
  try {
    await restoreInputs(store.objects, script, task);
    return await executor.shell(
      createJob({
        key: task.key,
        title: task.title,
        request: { settings: restoreSettings(task, description), script, outputs: description.outputs },
        place: description.place,
        isReusable: false,
        objects: store.objects,
        onStarted: onReady,
      }),
    );
  } finally {
    await executor.close();
    await store.close();
  }
}

/** The settings that the records hold. The others have their defaults, so a shell has no time limit. */
const restoreSettings = (task: RunTask, description: Description): ExecSettings => ({
  ...DEFAULT_EXEC_SETTINGS,
  ...description.settings,
  env: new Map(description.env),
  tools: description.tools.map(([name]) => name),
  cpu: task.cpu ?? DEFAULT_EXEC_SETTINGS.cpu,
  mem: task.mem ?? DEFAULT_EXEC_SETTINGS.mem,
});

function restoreScript(history: History, { fragments, holes }: Script<DescribedInput>): Script {
  const restoreInput = (input: DescribedInput): Content => {
    if ("file" in input) return new FileValue(...input.file);
    const entries = history.store.descriptions.tree(input.dir) ?? [];
    return dirFrom(entries.map(([path, hash, size]) => [path, new FileValue(hash, size, undefined, path)]));
  };
  return { fragments, holes: holes.map((hole) => mapInputs(hole, restoreInput)) };
}

/** Copies of inputs are the first thing that `gc` drops, so the user's own files are copied in again. */
async function restoreInputs(objects: Objects, script: Script, task: RunTask): Promise<void> {
  for (const [index, input] of inputsOf(script).entries()) {
    const sources = task.inputs[index]?.sources ?? [];
    const roots = sources.flatMap((source) => (source.kind === "local" ? source.location : []));
    for (const { hash, size, pathInOrigin } of filesOf(input)) {
      for (const path of roots.flatMap((root) => [joinLocation(root, pathInOrigin), root])) {
        if ((await objects.check([hash, size])) === "intact") break;
        // The file may have been moved or edited since. Staging reports an input that is still missing.
        await objects.copyIn(path, size).catch(() => {});
      }
    }
  }
}
