/** How `graph` and `report` draw a node. */
import type { GraphNode } from "../../exec/history/graph.ts";
import type { TaskState } from "../../exec/records/model.ts";
import { withCommas } from "../../util/words.ts";

export const STATE_COLOURS: Readonly<Record<TaskState, string>> = {
  ran: "#bfe6c3",
  cached: "#c9e0f7",
  failed: "#f6bcb8",
  running: "#fbe7a8",
  waiting: "#e6e6e6",
  skipped: "#e6e6e6",
};

export const nodeLabel = ({ title, tasks }: GraphNode): string =>
  tasks.length > 1 ? `${title} × ${withCommas(tasks.length)}` : title;
