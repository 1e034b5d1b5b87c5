/** The rows of a recorded batch, and the tasks that belong to each. */
import type { History } from "./history.ts";
import type { Run, RunTask } from "./run.ts";

/** The newest batch that has a row of this name. */
export function latestWithRow(history: History, name: string): Run | undefined {
  for (const { id, command } of history.summaries()) {
    const run = command === "batch" ? history.run(id) : undefined;
    // The rows are listed only when a run ends.
    const rows = run?.ending?.rows;
    if (rows ? rows.some((row) => row.id === name) : run?.tasks.some(({ row }) => row === name)) return run;
  }
  return undefined;
}

/** Release 0.1 did not record a task's row, but began its label with the row's name. */
const isLabelledAs = ({ label }: RunTask, name: string): boolean =>
  label === name || label.startsWith(`${name}, `) || label.startsWith(`${name} #`);

/** The tasks that a row was the first to ask for, and all that they took their inputs from. */
export function tasksOfRow(run: Run, name: string): RunTask[] {
  if (run.summary.command !== "batch") return [];
  const found = new Set(
    run.tasks.filter((task) => (task.row === undefined ? isLabelledAs(task, name) : task.row === name)),
  );
  for (const task of found) for (const parent of run.parentsOf(task)) found.add(parent);
  return run.tasks.filter((task) => found.has(task));
}
