import type { SessionOptions } from "../../exec/session.ts";
import { TaskSizer } from "../../exec/task-overrides.ts";
import { suggestion } from "../../util/spelling.ts";
import type { Program } from "../program.ts";

/** Takes up the `tasks` option, with a warning for each entry that matches none of the program's execs. */
export function sizerFor(program: Program, { tasks, onEvent }: SessionOptions, command: string): TaskSizer | undefined {
  if (Object.keys(tasks).length === 0) return undefined;
  const sizer = new TaskSizer(tasks);
  // In the REPL, the exec may be yet to come.
  if (command === "repl") return sizer;
  const names = program.execNames;
  for (const entry of sizer.unmatched(names)) {
    const message = `the entry ${JSON.stringify(entry)} of tasks matches no exec${suggestion(entry, names)}`;
    onEvent({ kind: "warning", message });
  }
  return sizer;
}
