/**
 * What a task runs in, when that is not the bare host: a container or the sandbox, with a file system of its own.
 * A runtime only composes commands. An executor runs them, on this machine or inside a batch job.
 */
import type { TaskFailure } from "../../failure.ts";
import type { Place } from "../../task.ts";
import type { Variables } from "../environment.ts";
import type { Job, Mount } from "../executor.ts";

export interface Launch {
  readonly job: Job;
  /** The task's folder, for files that the runtime writes before the command runs. */
  readonly folder: string;
  /** The same folder by a path with no special characters, for the command. It may exist only where that runs. */
  readonly plainFolder: string;
  /** The shared inputs, each folder before what is mounted in it. */
  readonly mounts: readonly Mount[];
  /** A name for the container, unique among all that run anywhere. */
  readonly name: string;
  /** Give the user a shell in place of the script. */
  readonly interactive: boolean;
}

export interface Runtime {
  /** The environment that `command` runs in on this machine. */
  readonly env: Variables;
  /** What stands for the image in a task's key. Rejects with an `InputError` if the image cannot be run. */
  place(image: string): Promise<Place>;
  /** A command that mounts the task's folders and runs the wrapper, as `wrapper.ts` describes. */
  command(launch: Launch): Promise<string[]>;
  /** The command that removes the container of this name. Needed only if killing `command` leaves that running. */
  removal?(name: string): string[];
  /** What went wrong, if anything. `ending` is how `command` itself ended. */
  failure(job: Job, folder: string, ending: TaskFailure | undefined): TaskFailure | undefined;
}

/** Decides what each task runs in. */
export interface RuntimeSelector {
  /** Where an exec with this image runs. Rejects with an `InputError` if it cannot run. */
  place(image: string | undefined): Promise<Place>;
  /** Undefined for a task that runs on the bare host. */
  runtimeFor(place: Place): Promise<Runtime | undefined>;
}
