import type { Task } from "../../exec/events.ts";
import type { Tally } from "../../exec/records/tally.ts";
import { taskTitle } from "../../exec/task.ts";
import { someOf, withCommas } from "../../util/words.ts";
import type { ActivityLine } from "./activities.ts";
import { formatDuration } from "./time.ts";

/** How far a run has come. A screen shows it beneath the lines that stay. */
export interface Status {
  readonly tally: Tally;
  /** Tasks with their start times, oldest first. */
  readonly running: ReadonlyMap<Task, number>;
  readonly activities: readonly ActivityLine[];
  /** Such as `1.2 GiB hashed`. */
  readonly transfers: readonly string[];
  readonly startedAt: number;
}

const TASKS_NAMED = 5;

/** Such as `2 running (align[a] for 3m05s, index for 2.0s), 7 queued`. Large files being read or copied follow. */
export function tasksUnderWay({ running, tally, activities }: Status): string {
  const now = Date.now();
  const titles = Array.from(
    running,
    ([task, since]) => `${taskTitle(task.request.site)} for ${formatDuration(Math.max(0, now - since))}`,
  );
  const which = titles.length > 0 ? ` (${someOf(titles, TASKS_NAMED)})` : "";
  const tasks = [`${withCommas(running.size)} running${which}`, `${withCommas(tally.of.waiting)} queued`];
  return [...tasks, ...activities.slice(0, 1).map(({ title }) => title)].join(", ");
}
