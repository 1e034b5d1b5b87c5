/** The explanations of a whole run as text: root causes first, like ones together, and their consequences under them. */

import type { Explanation } from "../../exec/history/explain.ts";
import { type TaskKey, type TaskName, taskTitle } from "../../exec/task.ts";
import { grouped } from "../../util/grouped.ts";
import { plural, someOf, withCommas } from "../../util/words.ts";
import { reasonText, wordReasons } from "./reasons.ts";

/** Of the tasks that share a name, this many different root causes are shown. */
const CAUSES_SHOWN_PER_NAME = 20;

/** Tasks of one name that ran for the same reasons of their own, and the tasks that ran because those did. */
interface RootCause {
  readonly tasks: readonly [Explanation, ...Explanation[]];
  readonly consequences: Explanation[];
}

/** `align[a]`, or `align (1,000 tasks: [a], [b], [c] and 997 more)`. */
export function groupTitle(tasks: readonly [TaskName, ...TaskName[]]): string {
  const [first] = tasks;
  if (tasks.length === 1) return taskTitle(first);
  const labels = tasks.flatMap(({ label }) => (label === "" ? [] : `[${label}]`));
  return `${first.name} (${plural(tasks.length, "task")}: ${someOf(labels, 3)})`;
}

/** `explanations` are in the order found, so a cause comes before its consequences. */
export function explanationLines(explanations: readonly Explanation[]): string[] {
  const { roots, orphans } = byRootCause(explanations);
  const hidden = new Set(
    grouped(roots, ({ tasks }) => tasks[0].name).flatMap((namesakes) => namesakes.slice(CAUSES_SHOWN_PER_NAME)),
  );
  const hiddenRoots = roots.filter((root) => hidden.has(root));
  const hiddenTasks = hiddenRoots.flatMap(({ tasks }) => tasks);
  return [
    ...roots.filter((root) => !hidden.has(root)).flatMap(rootLines),
    ...grouped(hiddenTasks, ({ name }) => name).map(
      (group) =>
        `${withCommas(group.length)} more of ${group[0].name}, each with a reason of its own; --json has them all`,
    ),
    ...consequenceLines([...orphans, ...hiddenRoots.flatMap(({ consequences }) => consequences)]),
  ];
}

/** The orphans are consequences whose causes are not among the explanations. */
function byRootCause(explanations: readonly Explanation[]): { roots: RootCause[]; orphans: Explanation[] } {
  const rootTasks = explanations.filter(({ after }) => after.length === 0);
  const roots = grouped(rootTasks, likeness).map((tasks): RootCause => ({ tasks, consequences: [] }));
  const rootOf = new Map<TaskKey, RootCause>();
  for (const root of roots) for (const { key } of root.tasks) rootOf.set(key, root);
  const orphans: Explanation[] = [];
  for (const explanation of explanations.filter(({ after }) => after.length > 0)) {
    const root = explanation.after.map((key) => rootOf.get(key)).find((found) => found !== undefined);
    if (root) rootOf.set(explanation.key, root);
    (root?.consequences ?? orphans).push(explanation);
  }
  return { roots, orphans };
}

/** Equal for the tasks that can share one line. */
const likeness = (explanation: Explanation): string => JSON.stringify([explanation.name, wordReasons(explanation)]);

function rootLines({ tasks, consequences }: RootCause): string[] {
  const [first] = tasks;
  const scriptLines = wordReasons(first).flatMap(({ lines = [] }) => lines);
  return [
    `${groupTitle(tasks)}: ${reasonText(first)}`,
    ...scriptLines.map((line) => `    ${line}`),
    ...consequenceLines(consequences),
  ];
}

const consequenceLines = (consequences: readonly Explanation[]): string[] =>
  grouped(consequences, ({ name }) => name).map((group) => {
    const texts = new Set(group.map((explanation) => reasonText(explanation, { brief: group.length > 1 })));
    return `  then ${groupTitle(group)}: ${[...texts].slice(0, 3).join("; or ")}`;
  });
