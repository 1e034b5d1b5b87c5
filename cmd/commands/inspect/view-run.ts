import { displayPath } from "../../../exec/files/location.ts";
import type { History } from "../../../exec/history/history.ts";
import type { Run, RunTask } from "../../../exec/history/run.ts";
import { showType } from "../../../types/show.ts";
import { shortId } from "../../../util/short-id.ts";
import { withCommas } from "../../../util/words.ts";
import { toJson } from "../../../values/json.ts";
import { flagName } from "../../cli/options.ts";
import { facts, section, table, type View } from "../../output/tables.ts";
import { RawJson } from "../../output/terminal.ts";
import { formatDuration, formatTime } from "../../output/time.ts";
import { recordedInvocation } from "../resume/recorded.ts";
import { durationOf, summaryJson } from "../runs.ts";
import { attemptsJson } from "./view-task.ts";
import { glance, partLines } from "./view-value.ts";

export const timeSpent = ({ attempts = [] }: RunTask): number =>
  attempts.reduce((sum, { startedAt, endedAt }) => sum + endedAt - startedAt, 0);

/** What a run was asked to do and how it went, as names with values. */
export function runFacts(run: Run): [string, string | undefined][] {
  const { summary, start } = run;
  const { ran, cached, failed } = summary.counts;
  const { settings, out, sheet } = recordedInvocation(run);
  const options = Object.entries({ ...settings, out }).flatMap(([key, value]) =>
    value === undefined || value === false ? [] : `--${flagName(key)}${value === true ? "" : ` ${value}`}`,
  );
  return [
    ["run", summary.id],
    ["state", summary.state],
    ["program", start.file && displayPath(start.file, start.cwd)],
    ["expression", start.expression],
    ["sheet", sheet?.path],
    ["folder", start.cwd],
    ["params", start.params.map(([name, text]) => `--${name} ${text}`).join(" ")],
    ["options", options.join(" ")],
    ["started", formatTime(summary.startedAt)],
    ["took", durationOf(summary)],
    ["tasks", `${withCommas(ran)} ran, ${withCommas(cached)} cached, ${withCommas(failed)} failed`],
  ];
}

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
