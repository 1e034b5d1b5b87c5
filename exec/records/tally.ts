import type { RunEvent, TaskEvent } from "../events.ts";
import type { TaskCounts, TaskState } from "./model.ts";

const STATES: Readonly<Record<TaskEvent["kind"], TaskState>> = {
  "task-found": "waiting",
  "task-cached": "cached",
  "task-missed": "waiting",
  "task-claimed-elsewhere": "waiting",
  "task-started": "running",
  "task-attempted": "waiting",
  "task-done": "ran",
  "task-failed": "failed",
  "task-skipped": "skipped",
};

export const isTaskEvent = (event: RunEvent): event is TaskEvent => "task" in event;

export const stateAfter = ({ kind }: TaskEvent): TaskState => STATES[kind];

/** How many distinct tasks are in each state. */
export class Tally {
  readonly of: Record<TaskState, number> = { waiting: 0, running: 0, cached: 0, ran: 0, failed: 0, skipped: 0 };
  readonly #states: TaskState[] = [];

  get counts(): TaskCounts {
    const { ran, cached, failed } = this.of;
    return { ran, cached, failed };
  }

  note(event: RunEvent): void {
    if (!isTaskEvent(event)) return;
    const before = this.#states[event.task.id - 1];
    const now = stateAfter(event);
    if (before) this.of[before]--;
    this.of[now]++;
    this.#states[event.task.id - 1] = now;
  }
}
