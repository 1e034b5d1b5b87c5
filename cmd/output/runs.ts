/** A recorded run as `runs`, `inspect` and `report` show it. */
import { dirname, resolve } from "node:path";
import { displayPath } from "../../exec/files/location.ts";
import type { History } from "../../exec/history/history.ts";
import type { Run, RunSummary, RunTask } from "../../exec/history/run.ts";
import { withCommas } from "../../util/words.ts";
import { flagName } from "../cli/options.ts";
import { recordedInvocation } from "../cli/recorded-invocation.ts";
import { formatDuration, formatTime } from "./time.ts";

/** Null for a run of an expression alone. */
export const programPath = ({ store }: History, { program }: RunSummary): string | null =>
  program === "" ? null : resolve(dirname(store.root), program);

export function summaryJson(history: History, summary: RunSummary): object {
  const { id, state, command, startedAt, endedAt, counts, digest } = summary;
  const ended = endedAt === undefined ? null : new Date(endedAt).toISOString();
  return {
    run: id,
    state,
    command,
    file: programPath(history, summary),
    started: new Date(startedAt).toISOString(),
    ended,
    tasks: counts,
    digest,
  };
}

export function durationOf({ state, startedAt, endedAt }: RunSummary): string {
  const end = state === "running" ? Date.now() : endedAt;
  return end === undefined ? "-" : formatDuration(end - startedAt);
}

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
    ["until", run.ending?.outcome.until?.join(", ")],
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
