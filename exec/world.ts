import type { Content } from "../values/dir.ts";
import type { FileValue } from "../values/file.ts";
import type { Notice } from "./events.ts";
import type { ContentKind, TaskNeeds, TaskOutputs, TaskRequest } from "./task.ts";

/**
 * All that the evaluator can ask of the outside. Promises reject with the errors of `failure.ts`.
 * A location is a URL, or a path relative to the run's working directory. A repeated request shares the first one's work.
 */
export interface World {
  runTask(request: TaskRequest): Promise<TaskOutputs>;
  /** Rejects if the image or a tool is missing, so that this is reported long before the task's inputs are ready. */
  checkAhead(needs: TaskNeeds): Promise<unknown>;
  load(kind: ContentKind, location: string): Promise<Content>;
  /** The file's bytes, fetched or made again if need be. The caller checks its size first. */
  read(file: FileValue): Promise<Uint8Array>;
  /** Writes a file to a location, or merges a dir into one. */
  copy(content: Content, destination: string): Promise<void>;
  /** Resolves when the results of all finished tasks are on disk, and any Ctrl-C so far has been noticed. */
  commit(): Promise<void>;
  notify(notice: Notice): void;
}
