/** Rebuilds a recorded task's script, inputs and job, and opens an interactive shell in place of the script. */
import { statSync } from "node:fs";
import { type Content, dirFrom } from "../../values/dir.ts";
import { type ContentHash, FileValue } from "../../values/file.ts";
import { DEFAULT_EXEC_SETTINGS, type ExecSettings } from "../exec-settings.ts";
import { workspaceOf } from "../executors/create.ts";
import type { Job } from "../executors/executor.ts";
import { ThisMachine } from "../executors/local/this-machine.ts";
import type { ExecutorOptions } from "../executors/registry.ts";
import { joinLocation } from "../files/location.ts";
import type { History } from "../history/history.ts";
import type { RunTask } from "../history/run.ts";
import type { Objects } from "../store/objects.ts";
import { Store } from "../store/store.ts";
import { mapInputs, type Script } from "../task.ts";
import type { DescribedInput, Description } from "../task-key.ts";
import { originalPath } from "./existing-content.ts";
import { createJob } from "./job.ts";
import { restoreFolder } from "./kept-folder.ts";
import { Staging } from "./staging/staging.ts";
import { TaskInputs } from "./staging/task-inputs.ts";

export interface TaskShell {
  readonly history: History;
  /** What an attempt wrote, to be put back beside the inputs. */
  readonly keptFolder: string | undefined;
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
  keptFolder,
  onReady,
}: TaskShell): Promise<number> {
  const script = restoreScript(history, description.script, task);
  const store = new Store(history.store.root, "write");
  const executor = new ThisMachine(options, workspaceOf(store, warn));
  const staging = new Staging({ store, isRemote: false, fetch: (file) => storeOriginal(store.objects, file) });
  const request = {
    settings: restoreSettings(task, description, options),
    script,
    outputs: description.outputs,
    site: task.site,
  };
  const inputs = new TaskInputs(staging, request, description.place, warn);
  try {
    const job = createJob({
      key: task.key,
      title: task.title,
      request,
      place: description.place,
      isReusable: false,
      inputs,
      onStarted: onReady,
    });
    const stage: Job["stage"] = async (folder) => {
      const mounts = await job.stage(folder);
      if (keptFolder !== undefined) await restoreFolder(keptFolder, folder);
      return mounts;
    };
    return await executor.shell({ ...job, stage });
  } finally {
    await executor.close();
    await inputs.release(false);
    for (const { name, change } of await inputs.changes())
      warn(`the input ${name}, which the shell shared, was ${change}`);
    await staging.close();
    await store.close();
  }
}

/** The settings that the records hold. The others have their defaults, so a shell has no time limit. */
const restoreSettings = (task: RunTask, description: Description, options: ExecutorOptions): ExecSettings => ({
  ...DEFAULT_EXEC_SETTINGS,
  ...description.settings,
  env: new Map(description.env),
  tools: description.tools.map(([name]) => name),
  stage: task.stage ?? options.stage,
  cpu: task.cpu ?? DEFAULT_EXEC_SETTINGS.cpu,
  mem: task.mem ?? DEFAULT_EXEC_SETTINGS.mem,
});

/** Copies of inputs are the first thing that `gc` drops, so each file gets back the path at which the user has it. */
function restoreScript(history: History, { fragments, holes }: Script<DescribedInput>, task: RunTask): Script {
  let mentions = 0;
  const restoreInput = (input: DescribedInput): Content => {
    const sources = task.inputs[mentions++]?.sources ?? [];
    const roots = sources.flatMap((source) => (source.kind === "local" ? source.location : []));
    const restoreFile = (hash: ContentHash, size: number, inner?: string): FileValue => {
      const candidates = roots.flatMap((root) => [joinLocation(root, inner), root]);
      const path =
        candidates.find((each) => history.store.known.lastHashOf(each) === hash) ??
        candidates.find((each) => hasSize(each, size));
      return new FileValue(hash, size, path === undefined ? undefined : { kind: "local", path });
    };
    if ("file" in input) return restoreFile(...input.file);
    const entries = history.store.descriptions.tree(input.dir) ?? [];
    return dirFrom(entries.map(([path, hash, size]) => [path, restoreFile(hash, size, path)]));
  };
  return { fragments, holes: holes.map((hole) => mapInputs(hole, restoreInput)) };
}

function hasSize(path: string, size: number): boolean {
  try {
    const stat = statSync(path);
    return stat.isFile() && stat.size === size;
  } catch {
    return false;
  }
}

/** The file may have been moved or edited since. Staging reports an input that is still missing. */
async function storeOriginal(objects: Objects, file: FileValue): Promise<void> {
  const path = originalPath(file);
  if (path !== undefined && (await objects.check([file.hash, file.size])) !== "intact")
    await objects.copyIn(path, file.size).catch(() => {});
}
