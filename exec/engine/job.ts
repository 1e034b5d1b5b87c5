/** The one place where a task becomes a `Job` for an executor, in a run and for `millrace shell` alike. */
import type { Job } from "../executors/executor.ts";
import type { Place, TaskKey, TaskRequest } from "../task.ts";
import type { TaskInputs } from "./staging/task-inputs.ts";

export interface JobSetup {
  readonly key: TaskKey;
  readonly title: string;
  readonly request: Pick<TaskRequest, "script" | "settings">;
  readonly place: Place;
  readonly isReusable: boolean;
  readonly inputs: TaskInputs;
  readonly saveForAdoption?: Job["saveForAdoption"];
  readonly onStarted: Job["started"];
  readonly onInterrupted?: Job["interrupted"];
}

export function createJob(setup: JobSetup): Job {
  const { key, title, request, place, isReusable, inputs } = setup;
  return {
    key,
    title,
    script: request.script,
    place,
    settings: request.settings,
    isReusable,
    stage: (folder) => inputs.stage(folder),
    saveForAdoption: setup.saveForAdoption,
    started: setup.onStarted,
    interrupted: setup.onInterrupted,
  };
}
