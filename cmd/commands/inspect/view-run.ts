import type { History } from "../../../exec/history/history.ts";
import type { Run } from "../../../exec/history/run.ts";
import { showType } from "../../../types/show.ts";
import { shortId } from "../../../util/short-id.ts";
import { toJson } from "../../../values/json.ts";
import { recordedInvocation } from "../../cli/recorded-invocation.ts";
import { runFacts, summaryJson, timeSpent } from "../../output/runs.ts";
import { facts, section, table, type View } from "../../output/tables.ts";
import { RawJson } from "../../output/terminal.ts";
import { formatDuration } from "../../output/time.ts";
import { attemptsJson } from "./view-task.ts";
import { glance, partLines } from "./view-value.ts";

export function viewRun(history: History, run: Run): View {
  const { summary, start, ending, tasks } = run;
  const result = run.result();
  const { settings, out } = recordedInvocation(run);
  const first = (state: string): number =>
    state === "failed" ? 0 : state === "running" ? 1 : state === "cached" ? 3 : 2;
  // In a long list, those that matter must be among the ones shown.
  const listed = tasks.length > 40 ? tasks.toSorted((a, b) => first(a.state) - first(b.state)) : tasks;
  const unfinished = ending?.rows?.filter(({ state }) => state !== "done") ?? [];
  return {
    lines: [
      ...facts([
        ...runFacts(run),
        ["type", result && showType(result.type)],
        ["digest", summary.digest],
        ["value", result && glance(result)],
      ]),
      ...section("Parts", result ? partLines(result) : []),
      ...section(
        "Rows not done",
        table(unfinished, ({ id, state, error = "" }) => [id, state, error]),
      ),
      ...section(
        "Tasks",
        table(listed, (task) => [
          shortId(task.key),
          task.state,
          task.attempts ? formatDuration(timeSpent(task)) : "",
          task.title,
        ]),
      ),
      ...section("Error", ending?.outcome.error?.split("\n") ?? []),
    ],
    json: {
      kind: "run",
      ...summaryJson(history, summary),
      cwd: start.cwd,
      expression: start.expression,
      params: Object.fromEntries(start.params),
      options: { ...settings, out },
      sources: start.sources,
      type: result && showType(result.type),
      value: result && new RawJson(toJson(result.value, result.type)),
      error: ending?.outcome.error,
      rows: ending?.rows?.map(({ id, state, digest, error }) => ({ id, state, digest, error })),
      taskList: tasks.map((task) => ({
        key: task.key,
        name: task.title,
        state: task.state,
        position: task.site.position,
        attempts: attemptsJson(task),
      })),
    },
  };
}
