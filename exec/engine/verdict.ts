/** Decides whether a job that has ended gave a result that can be trusted, and if so stores its outputs. */
import type { Task } from "../events.ts";
import type { Ended } from "../executors/executor.ts";
import { STDERR } from "../executors/layout.ts";
import type { TaskFailure } from "../failure.ts";
import type { Objects } from "../store/objects.ts";
import type { ToolCheck } from "../task-key.ts";
import { failedCommandOf } from "./failed-command.ts";
import { type CollectedOutputs, collectOutputs } from "./outputs.ts";
import type { Slot } from "./scheduler.ts";
import type { TaskInputs } from "./staging/task-inputs.ts";
import { localeFailure } from "./toolchain/locale.ts";

export interface EndedAttempt {
  readonly task: Task;
  readonly ended: Ended;
  readonly startedAt: number;
  readonly inputs: TaskInputs;
  readonly tools: ToolCheck | undefined;
  readonly slot: Slot;
}

export interface Verdict {
  readonly collected: CollectedOutputs | TaskFailure;
  /** Set if a shared input is to blame. It then decides whether the task runs again, and `retries` does not. */
  readonly runsAgain: boolean | undefined;
}

/** A shared input or a tool that changed comes before the script's own failure, which it may have caused. */
export async function judge(attempt: EndedAttempt, objects: Objects): Promise<Verdict> {
  const { task, ended, inputs, slot } = attempt;
  const { request } = task;
  const changedTool = await toolFailure(attempt);
  const early = await inputs.beforeOutputs(ended, () => failedCommandOf(request, ended, "")?.text);
  const problem = early?.failure ?? changedTool ?? ended.failure ?? missingLocale(task, ended);
  const collected = problem ?? (await collectOutputs(request, ended, objects));
  if (!inputs.isSharing) return { collected, runsAgain: early?.runsAgain };

  await inputs.release(ended.failure === undefined);
  // The check of a large dir waits for other tasks to join it, so they must be able to start.
  if ("outputs" in collected && inputs.isCheckedInGroups) slot.release();
  const late = await inputs.afterOutputs();
  const objection = ended.failure?.kind === "cancelled" ? early : (late ?? early);
  return { collected: objection?.failure ?? collected, runsAgain: objection?.runsAgain };
}

async function toolFailure({ ended, tools, startedAt }: EndedAttempt): Promise<TaskFailure | undefined> {
  if (ended.failure?.kind === "cancelled" || ended.failure?.kind === "refused") return undefined;
  return tools?.end(ended.isAdopted ? { folder: ended.folder, startedAt } : undefined);
}

/** A host task's key says that its locale is installed if it is on this machine, but a cluster's node may lack it. */
function missingLocale({ toolchain }: Task, { isRemote, folder }: Ended): TaskFailure | undefined {
  const needsLocale = isRemote && toolchain.place.kind === "host" && toolchain.locale?.installed !== false;
  return needsLocale ? localeFailure(`${folder}/${STDERR}`) : undefined;
}
