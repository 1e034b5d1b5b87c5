import { statSync } from "node:fs";
import { basename } from "node:path";
import { describeFailure } from "../../../exec/failure.ts";
import { readLogEnd } from "../../../exec/files/tail.ts";
import { explainRun } from "../../../exec/history/explain.ts";
import { type GraphNode, graphOf } from "../../../exec/history/graph.ts";
import type { History } from "../../../exec/history/history.ts";
import { type Log, logsOf } from "../../../exec/history/logs.ts";
import type { Run, RunTask } from "../../../exec/history/run.ts";
import { usageByName, usageOfTasks } from "../../../exec/history/usage.ts";
import { showPosition } from "../../../exec/task.ts";
import { showCommand } from "../../../src/run/failed-script.ts";
import { plainLog } from "../../../util/plain-log.ts";
import { shortId } from "../../../util/short-id.ts";
import { plural, withCommas } from "../../../util/words.ts";
import { explanationLines } from "../../output/explanations.ts";
import { nodeLabel } from "../../output/graph-nodes.ts";
import { reasonText } from "../../output/reasons.ts";
import { runFacts, timeSpent } from "../../output/runs.ts";
import { formatDuration } from "../../output/time.ts";
import { drawGraph, drawTimeline, stateCounts } from "./drawings.ts";
import { type Html, html } from "./html.ts";
import { resultSection } from "./result.ts";
import { STYLE } from "./style.ts";
import { drawUsage } from "./usage-charts.ts";

const LOG_TAIL_BYTES = 8192;
const ALL_LOGS_BYTES = 4 * 2 ** 20;
const MAX_ROWS_OF_A_NAME = 10_000;
/** A list of more tasks than this starts folded. */
const OPEN_UP_TO = 30;
const FAILURES_SHOWN = 10;

/** Gives the ends of logs until the page has enough of them. Those of failed tasks may take as much room again. */
class LogReader {
  #budget = ALL_LOGS_BYTES;

  tail({ path, key }: Log, isNeeded: boolean): string {
    const size = statSync(path, { throwIfNoEntry: false })?.size;
    if (size === undefined) return "(not in this store)";
    if (this.#budget < (isNeeded ? -ALL_LOGS_BYTES : 0)) return `(see millrace logs ${shortId(key)})`;
    const { text, isCut } = readLogEnd(path, size, LOG_TAIL_BYTES);
    this.#budget -= text.length;
    return isCut ? `(the end; millrace logs ${shortId(key)} has it all)\n${text}` : text;
  }
}

const badges = (node: Pick<Run, "tasks">): Html[] =>
  stateCounts(node).map(([state, count]) => html` <span class="badge ${state}">${withCommas(count)} ${state}</span>`);

type RowMaker = (task: RunTask) => Html;

/** The rows of one list share a budget for their logs. */
function rowMaker(history: History, reasons: ReadonlyMap<string, string>): RowMaker {
  const reader = new LogReader();
  return (task) => {
    const logs = logsOf(history.store, task).map(
      (log) =>
        html`<details><summary>${log.stream}${log.attempt > 1 ? `, attempt ${log.attempt}` : ""}</summary><pre>${reader.tail(log, task.state === "failed")}</pre></details>`,
    );
    const notes = [
      reasons.get(task.key),
      task.failure && `it ${describeFailure(task.failure)}`,
      task.from === "remote" && "from the shared cache",
    ]
      .filter(Boolean)
      .join("; ");
    const command = task.failure && task.attempts?.at(-1)?.command;
    const failedAt = command && html`<pre>${showCommand(command).join("\n")}</pre>`;
    return html`<tr><td>${task.title}<td><span class="badge ${task.state}">${task.state}</span><td>${task.attempts && formatDuration(timeSpent(task))}<td><code>${shortId(task.key)}</code><td>${notes}${failedAt}${logs}`;
  };
}

const taskTable = (tasks: readonly RunTask[], row: RowMaker): Html =>
  html`<table class="tasks"><tr><th width="22%">Task<th width="9%">State<th width="8%">Took<th width="12%">Key<th>Why, and logs${tasks.map(row)}</table>`;

const moreTasks = (count: number): Html | undefined =>
  count > 0 ? html`<p class="quiet">and ${plural(count, "more task")}</p>` : undefined;

/** This lists the failures that `try` caught too. */
function failedTasks(tasks: readonly RunTask[], row: RowMaker): Html | undefined {
  const failed = tasks.filter(({ state }) => state === "failed");
  if (failed.length === 0) return undefined;
  return html`<h2>Failed tasks</h2><div id="failed">${taskTable(failed.slice(0, FAILURES_SHOWN), row)}${moreTasks(failed.length - FAILURES_SHOWN)}</div>`;
}

const failedFirst = (a: Pick<RunTask, "state">, b: Pick<RunTask, "state">): number =>
  Number(b.state === "failed") - Number(a.state === "failed");

function taskList(nodes: readonly GraphNode[], row: RowMaker, isOpen: boolean): Html[] {
  return nodes.toSorted(failedFirst).map((node) => {
    const { id, tasks, state } = node;
    const shown = tasks.toSorted(failedFirst).slice(0, MAX_ROWS_OF_A_NAME);
    const opened = isOpen || (state === "failed" && tasks.length <= OPEN_UP_TO) ? html` open` : undefined;
    return html`<details id="tasks-${id}"${opened}><summary><b>${nodeLabel(node)}</b>${badges(node)} <span class="quiet">${showPosition(tasks[0].site.position)}</span></summary>${taskTable(shown, row)}${moreTasks(tasks.length - shown.length)}</details>\n`;
  });
}

/** One page with no script, which can load nothing. */
export function reportPage(history: History, run: Run): string {
  const { summary, start, tasks } = run;
  const graph = graphOf(run, true);
  const explanations = explainRun(history, run);
  const result = run.result();
  const error = run.ending?.outcome.error;
  const title = start.file ? basename(start.file) : "An expression";
  const facts = [...runFacts(run), ["digest", summary.digest]].flatMap(([name, value]) =>
    value && name !== "state" ? html`<dt>${name}<dd>${value}` : [],
  );
  const reasons = new Map(explanations.map((each) => [each.key, reasonText(each)]));
  const aboutTasks = (): Html => html`<h2>Graph</h2>${drawGraph(graph)}
<h2>Timeline</h2>${drawTimeline(graph, summary)}
<h2>Memory and processors</h2>${drawUsage(usageByName(usageOfTasks(history.store, tasks)))}
<h2>Why tasks ran</h2>${explanations.length > 0 ? html`<pre id="why">${explanationLines(explanations).join("\n")}</pre>` : html`<p class="quiet">No task ran.</p>`}
<h2>Tasks${badges(run)}</h2>${taskList(graph.nodes, rowMaker(history, reasons), tasks.length <= OPEN_UP_TO)}`;
  return html`<!doctype html>
<html lang="en"><meta charset="utf-8"><meta name="viewport" content="width=device-width">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}: run ${summary.id}</title><style>${STYLE}</style>
<h1>${title} <span class="badge ${summary.state}">${summary.state}</span></h1>
<dl>${facts}</dl>
${error === undefined ? undefined : html`<h2>Error</h2><pre id="error">${plainLog(error)}</pre>`}
${failedTasks(tasks, rowMaker(history, reasons))}
${result && resultSection(result)}
${tasks.length > 0 ? aboutTasks() : undefined}
</html>
`.markup;
}
