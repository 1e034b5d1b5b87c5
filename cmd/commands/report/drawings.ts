/** The report's two pictures. Each has a part for every name and not for every task, so 10,000 tasks stay readable. */
import dagre from "@dagrejs/dagre";
import type { Graph, GraphNode } from "../../../exec/history/graph.ts";
import type { Run, RunSummary } from "../../../exec/history/run.ts";
import { TASK_STATES } from "../../../exec/records/model.ts";
import { abridged, plural, withCommas } from "../../../util/words.ts";
import { nodeLabel } from "../../output/graph-nodes.ts";
import { formatDuration } from "../../output/time.ts";
import { type Html, html } from "./html.ts";

/** Layout takes more than linear time, and more than this cannot be read anyway. */
const MAX_NODES = 150;
const MAX_EDGES = 600;
const CHARACTER_WIDTH = 7.6;

export const stateCounts = ({ tasks }: Pick<Run, "tasks">): [state: string, count: number][] =>
  TASK_STATES.map((state): [string, number] => [state, tasks.filter((task) => task.state === state).length]).filter(
    ([, count]) => count > 0,
  );

const leftOut = (count: number, noun: string): Html | undefined =>
  count > 0 ? html`<p class="quiet">${plural(count, noun)} left out; the list of tasks has them all.</p>` : undefined;

export function drawGraph({ nodes, edges }: Graph): Html {
  const shown = nodes.slice(0, MAX_NODES).map((node) => {
    const label = abridged(nodeLabel(node), 40);
    const detail = stateCounts(node)
      .map(([state, count]) => (node.tasks.length > 1 ? `${withCommas(count)} ${state}` : state))
      .join(", ");
    return {
      node,
      label,
      detail,
      width: Math.max(label.length, detail.length * 0.85) * CHARACTER_WIDTH + 24,
      height: 44,
    };
  });
  const graph = new dagre.graphlib.Graph().setGraph({
    rankdir: "LR",
    ranksep: 44,
    nodesep: 18,
    marginx: 4,
    marginy: 8,
  });
  for (const { node, width, height } of shown) graph.setNode(String(node.id), { width, height });
  for (const [from, to] of edges.filter((edge) => Math.max(...edge) < MAX_NODES).slice(0, MAX_EDGES))
    graph.setEdge(String(from), String(to), {});
  dagre.layout(graph);

  const lines = graph.edges().map((edge: { v: string; w: string }) => {
    const points: readonly { x: number; y: number }[] = graph.edge(edge).points ?? [];
    return html`<polyline class="edge" points="${points.map(({ x, y }) => `${x.toFixed(1)},${y.toFixed(1)}`).join(" ")}"/>`;
  });
  const boxes = shown.map(({ node, label, detail, width, height }) => {
    const { x, y } = graph.node(String(node.id));
    return html`<a href="#tasks-${node.id}" class="node ${node.state}"><title>${node.title}</title><rect x="${x - width / 2}" y="${y - height / 2}" width="${width}" height="${height}" rx="7"/><text x="${x}" y="${y - 3}" text-anchor="middle">${label}</text><text class="quiet" x="${x}" y="${y + 13}" text-anchor="middle">${detail}</text></a>`;
  });
  const { width = 0, height = 0 } = graph.graph();
  return html`<div class="scroll"><svg id="graph" width="${width}" height="${height}" role="img" aria-label="The task graph"><marker id="arrow" viewBox="0 0 8 8" refX="8" refY="4" markerWidth="6" markerHeight="6" orient="auto"><path d="M0 0L8 4L0 8z" fill="#7d8993"/></marker>${lines}${boxes}</svg></div>${leftOut(nodes.length - shown.length, "name")}`;
}

const TIMELINE = { labels: 170, width: 860, lane: 14, maxLanes: 8, ticks: 5 };

interface Bar {
  from: number;
  to: number;
  readonly lane: number;
  readonly state: string;
  title: string;
}

/** Attempts at the same time go in lanes of their own, and bars too narrow to tell apart become one. */
function barsOf({ tasks }: GraphNode, xAt: (time: number) => number): Bar[] {
  const attempts = tasks
    .flatMap(({ title, attempts = [] }) => attempts.map((attempt) => ({ ...attempt, title })))
    .sort((a, b) => a.startedAt - b.startedAt);
  const lanes: { endedAt: number; bar: Bar }[] = [];
  const bars: Bar[] = [];
  for (const { startedAt, endedAt, failure, title } of attempts) {
    const free = lanes.findIndex((lane) => lane.endedAt <= startedAt);
    const lane = free >= 0 ? free : Math.min(lanes.length, TIMELINE.maxLanes - 1);
    const fresh = {
      from: xAt(startedAt),
      to: xAt(endedAt),
      lane,
      state: failure ? "failed" : "ran",
      title: `${title}: ${formatDuration(endedAt - startedAt)}`,
    };
    const last = lanes[lane]?.bar;
    const merges = last?.state === fresh.state && fresh.from - last.to < 1 && (free < 0 || fresh.to - fresh.from < 2);
    if (merges) Object.assign(last, { to: Math.max(last.to, fresh.to), title: "several tasks" });
    else bars.push(fresh);
    lanes[lane] = { endedAt: Math.max(endedAt, lanes[lane]?.endedAt ?? 0), bar: merges ? last : fresh };
  }
  return bars;
}

export function drawTimeline({ nodes }: Graph, summary: RunSummary): Html {
  const active = nodes.filter(({ tasks }) => tasks.some(({ attempts }) => attempts));
  if (active.length === 0) return html`<p class="quiet">No task ran.</p>`;
  const attempts = active.flatMap(({ tasks }) => tasks.flatMap((task) => task.attempts ?? []));
  const start = attempts.reduce((least, { startedAt }) => Math.min(least, startedAt), summary.startedAt);
  const span = Math.max(
    1,
    attempts.reduce((most, { endedAt }) => Math.max(most, endedAt), summary.endedAt ?? 0) - start,
  );
  const xAt = (time: number): number => TIMELINE.labels + ((time - start) / span) * TIMELINE.width;
  let y = 20;
  const rows = active.slice(0, MAX_NODES).map((node) => {
    const top = y;
    const bars = barsOf(node, xAt);
    y += (bars.reduce((most, { lane }) => Math.max(most, lane), 0) + 1) * TIMELINE.lane + 6;
    const boxes = bars.map(
      ({ from, to, lane, state, title }) =>
        html`<rect class="${state}" x="${from.toFixed(1)}" y="${top + lane * TIMELINE.lane}" width="${Math.max(1, to - from).toFixed(1)}" height="${TIMELINE.lane - 2}"><title>${title}</title></rect>`,
    );
    return html`<text x="0" y="${top + 11}">${abridged(nodeLabel(node), 22)}</text>${boxes}`;
  });
  const ticks = Array.from({ length: TIMELINE.ticks + 1 }, (_, at) => {
    const elapsed = (span * at) / TIMELINE.ticks;
    const x = xAt(start + elapsed);
    return html`<line class="grid" x1="${x}" x2="${x}" y1="14" y2="${y}"/><text class="quiet" x="${x}" y="10" text-anchor="middle">${formatDuration(elapsed)}</text>`;
  });
  return html`<div class="scroll"><svg id="timeline" width="${TIMELINE.labels + TIMELINE.width + 30}" height="${y}" role="img" aria-label="When tasks ran">${ticks}${rows}</svg></div>${leftOut(active.length - rows.length, "name")}`;
}
