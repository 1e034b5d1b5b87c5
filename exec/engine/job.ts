/** The one place where a task becomes a `Job` for an executor, in a run and for `millrace shell` alike. */
import type { Job } from "../executors/executor.ts";
import type { Objects } from "../store/objects.ts";
import type { Place, TaskKey, TaskRequest } from "../task.ts";
import { stage } from "./staging.ts";

export interface JobSetup {
  readonly key: TaskKey;
  readonly title: string;
  readonly request: Pick<TaskRequest, "script" | "outputs" | "settings">;
  readonly place: Place;
  readonly isReusable: boolean;
  /** Where the inputs are copied from. */
  readonly objects: Objects;
  /** Stops the copying of inputs. */
  readonly interrupt?: AbortSignal;
  readonly saveForAdoption?: Job["saveForAdoption"];
  readonly onStarted: Job["started"];
}

export function createJob(setup: JobSetup): Job {
  const { key, title, request, place, isReusable, objects, interrupt } = setup;
  return {
    key,
    title,
    script: request.script,
    place,
    settings: request.settings,
    isReusable,
    stage: (folder) => stage(request, folder, objects, interrupt),
    saveForAdoption: setup.saveForAdoption,
    started: setup.onStarted,
  };
}
