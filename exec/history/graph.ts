import { grouped } from "../../util/grouped.ts";
import { present } from "../../util/present.ts";
import type { TaskState } from "../records/model.ts";
import type { Run, RunTask } from "./run.ts";

export interface GraphNode {
  readonly id: number;
  readonly title: string;
  /** One task, or all tasks of one name. */
  readonly tasks: readonly [RunTask, ...RunTask[]];
  /** The state of the task which most needs attention. */
  readonly state: TaskState;
}

export interface Graph {
  readonly nodes: readonly GraphNode[];
  readonly edges: readonly (readonly [from: number, to: number])[];
}

const URGENCY: readonly TaskState[] = ["failed", "running", "waiting", "skipped", "ran", "cached"];

/** Which tasks take which others' outputs. With `byName`, tasks of one name are one node. */
export function graphOf(run: Run, byName: boolean): Graph {
  const groups = grouped(run.tasks, (task) => (byName ? task.site.name : task));
  const nodes = groups.map((tasks, id): GraphNode => {
    const states = new Set(tasks.map(({ state }) => state));
    const title = tasks.length === 1 ? tasks[0].title : tasks[0].site.name;
    return { id, title, tasks, state: present(URGENCY.find((state) => states.has(state))) };
  });
  const nodeOf = new Map(nodes.flatMap(({ id, tasks }) => tasks.map((task) => [task, id] as const)));
  const edges = nodes.flatMap(({ id, tasks }) => {
    const parents = new Set(tasks.flatMap((task) => run.parentsOf(task).flatMap((parent) => nodeOf.get(parent) ?? [])));
    return Array.from(parents, (parent) => [parent, id] as const);
  });
  return { nodes, edges };
}
