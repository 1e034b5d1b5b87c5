import type { History } from "../../../exec/history/history.ts";
import type { Run } from "../../../exec/history/run.ts";
import type { TaskState } from "../../../exec/records/model.ts";
import { showType } from "../../../types/show.ts";
import { plainLog } from "../../../util/plain-log.ts";
import { shortId } from "../../../util/short-id.ts";
import { toJson } from "../../../values/json.ts";
import { recordedInvocation } from "../../cli/recorded-invocation.ts";
import { runFacts, summaryJson, timeSpent } from "../../output/runs.ts";
import { facts, ROWS_SHOWN, section, table, type View } from "../../output/tables.ts";
import { RawJson } from "../../output/terminal.ts";
import { formatDuration } from "../../output/time.ts";
import { showBriefly } from "../../output/values.ts";
import { attemptsJson } from "./view-task.ts";
import { partLines } from "./view-value.ts";

/** A long list of tasks is cut short, so those that need attention come first. */
const LIST_ORDER: Readonly<Record<TaskState, number>> = {
  failed: 0,
  running: 1,
  waiting: 2,
  ran: 2,
  skipped: 2,
  cached: 3,
};

export function viewRun(history: History, run: Run): View {
  const { summary, start, ending, tasks } = run;
  const result = run.result();
  const { settings, out } = recordedInvocation(run);
  const listed =
    tasks.length > ROWS_SHOWN ? tasks.toSorted((a, b) => LIST_ORDER[a.state] - LIST_ORDER[b.state]) : tasks;
  const error = ending?.outcome.error;
  const unfinished = ending?.rows?.filter(({ state, until }) => state !== "done" && !until) ?? [];
  return {
    lines: [
      ...facts([
        ...runFacts(run),
        ["type", result && showType(result.type)],
        ["digest", summary.digest],
        ["value", result && showBriefly(result)],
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
      ...section("Error", error === undefined ? [] : plainLog(error).split("\n")),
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
      error,
      rows: ending?.rows?.map(({ id, state, until, digest, error }) => ({
        id,
        state: until ? "stopped" : state,
        digest,
        error,
      })),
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
