/** Charts of what tasks used against what was reserved. Each name has one row, whose size does not grow with its tasks. */
import { coresOf, type NameUsage } from "../../../exec/history/usage.ts";
import type { Usage } from "../../../exec/usage.ts";
import { abridged, formatSize, plural } from "../../../util/words.ts";
import { ofReserved, showCores, showMemory } from "../../output/usage.ts";
import { type Html, html } from "./html.ts";

const CHART = { labels: 170, width: 620, figures: 270, row: 22, bar: 14, top: 20, ticks: 4 };
const MAX_ROWS = 150;

interface Resource {
  readonly id: string;
  readonly title: string;
  used(usage: Usage): number | undefined;
  /** 0 if nothing was reserved. */
  reserved(usage: Usage): number;
  showUsed(amount: number | undefined): string;
  showExact(amount: number): string;
}

const RESOURCES: readonly Resource[] = [
  {
    id: "memory",
    title: "Peak memory",
    used: (usage) => usage.peakMemoryBytes,
    reserved: (usage) => usage.reservedMemoryBytes,
    showUsed: showMemory,
    showExact: formatSize,
  },
  {
    id: "cores",
    title: "Cores kept busy, on average",
    used: coresOf,
    reserved: (usage) => usage.reservedCpu,
    showUsed: showCores,
    showExact: String,
  },
];

interface Row {
  readonly name: string;
  /** Of the tasks for which it is known, with the greatest last. */
  readonly amounts: readonly { readonly title: string; readonly amount: number; readonly isOver: boolean }[];
  readonly unknown: number;
  readonly reserved: number;
}

/** A single thread can measure a little over one core. */
const TOLERANCE = 1.05;

function rowOf({ name, tasks }: NameUsage, resource: Resource): Row {
  const amounts = tasks.flatMap(({ title, usage }) => {
    const amount = usage && resource.used(usage);
    if (!usage || amount === undefined) return [];
    return { title, amount, isOver: amount > (resource.reserved(usage) || Infinity) * TOLERANCE };
  });
  return {
    name,
    amounts: amounts.sort((a, b) => a.amount - b.amount),
    unknown: tasks.length - amounts.length,
    reserved: tasks.reduce((most, { usage }) => Math.max(most, usage ? resource.reserved(usage) : 0), 0),
  };
}

function drawRow({ name, amounts, unknown, reserved }: Row, y: number, scale: number, resource: Resource): Html {
  const widthOf = (amount: number): number => Math.max(1, Math.round(amount * scale));
  const bar = (kind: string, amount: number): Html =>
    html`<rect class="${kind}" x="${CHART.labels}" y="${y}" width="${widthOf(amount)}" height="${CHART.bar}"/>`;
  const most = amounts.at(-1);
  // Tasks that fall on one pixel share a mark.
  const marks = Array.from(
    new Map(amounts.map((each) => [widthOf(each.amount), each])),
    ([x, { title, amount }]) =>
      html`<path class="mark" d="M${CHART.labels + x} ${y + 3}v${CHART.bar - 6}"><title>${title}: ${resource.showUsed(amount)}</title></path>`,
  );
  const figure = ofReserved(resource.showUsed(most?.amount), reserved && resource.showExact(reserved));
  const note = most && unknown > 0 ? html` <tspan class="quiet">${plural(unknown, "task")} unknown</tspan>` : undefined;
  const used = most && bar(amounts.some(({ isOver }) => isOver) ? "failed" : "ran", most.amount);
  return html`<text x="0" y="${y + 11}"><title>${name}</title>${abridged(name, 22)}</text>${used}${reserved > 0 ? bar("reserved", reserved) : undefined}${marks}<text x="${CHART.labels + CHART.width + 14}" y="${y + 11}">${figure}${note}</text>`;
}

function drawChart(names: readonly NameUsage[], resource: Resource): Html {
  const rows = names.map((each) => rowOf(each, resource));
  if (rows.every(({ amounts }) => amounts.length === 0))
    return html`<h3>${resource.title}</h3><p class="quiet">Unknown for every task.</p>`;
  const most = Math.max(...rows.map(({ amounts, reserved }) => Math.max(reserved, amounts.at(-1)?.amount ?? 0)));
  // A power of two gives round ticks, in bytes and in cores.
  const end = 2 ** Math.ceil(Math.log2(Math.max(1, most)));
  const height = CHART.top + rows.length * CHART.row;
  const ticks = Array.from({ length: CHART.ticks + 1 }, (_, at) => {
    const x = CHART.labels + (CHART.width * at) / CHART.ticks;
    return html`<line class="grid" x1="${x}" x2="${x}" y1="14" y2="${height}"/><text class="quiet" x="${x}" y="10" text-anchor="middle">${resource.showExact((end * at) / CHART.ticks)}</text>`;
  });
  const drawn = rows.map((row, at) => drawRow(row, CHART.top + at * CHART.row, CHART.width / end, resource));
  return html`<h3>${resource.title}</h3><div class="scroll"><svg id="${resource.id}" width="${CHART.labels + CHART.width + CHART.figures}" height="${height}" role="img" aria-label="${resource.title}">${ticks}${drawn}</svg></div>`;
}

export function drawUsage(names: readonly NameUsage[]): Html {
  if (!names.some(({ tasks }) => tasks.some(({ usage }) => usage)))
    return html`<p class="quiet">No task was measured.</p>`;
  const shown = names.slice(0, MAX_ROWS);
  const more = names.length - shown.length;
  return html`<p class="quiet">A dashed outline is what was reserved. A bar is the most that one task used, in red if that was more. Each mark is a task.${more > 0 ? ` ${plural(more, "name")} left out; millrace usage has them all.` : undefined}</p>${RESOURCES.map((resource) => drawChart(shown, resource))}`;
}
