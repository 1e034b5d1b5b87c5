import { type Graph, type GraphNode, graphOf } from "../../exec/history/graph.ts";
import type { TaskState } from "../../exec/records/model.ts";
import { withCommas } from "../../util/words.ts";
import { type Command, defineCommand } from "../cli/command.ts";
import { EXIT } from "../cli/errors.ts";
import { choice, JSON_OPTION, STORE_OPTION, toggle } from "../cli/options.ts";
import { RUN_REFERENCE, resolveRun, withHistory } from "../cli/references.ts";
import type { Arguments, Syntax } from "../cli/syntax.ts";
import { print, printJson } from "../output/terminal.ts";

const SYNTAX = {
  operands: { ref: RUN_REFERENCE },
  options: {
    format: choice(["dot", "mermaid"], "The language to print, by default dot"),
    group: toggle("One node for all tasks of a name; the default past 200 tasks"),
    store: STORE_OPTION,
    json: JSON_OPTION,
  },
  examples: [["graph | dot -Tsvg > run.svg", "Draw the last run with Graphviz"]],
} satisfies Syntax;

const MAX_UNGROUPED = 200;

export const STATE_COLOURS: Readonly<Record<TaskState, string>> = {
  ran: "#bfe6c3",
  cached: "#c9e0f7",
  failed: "#f6bcb8",
  running: "#fbe7a8",
  waiting: "#e6e6e6",
  skipped: "#e6e6e6",
};

export const nodeLabel = ({ title, tasks }: GraphNode): string =>
  tasks.length > 1 ? `${title} × ${withCommas(tasks.length)}` : title;

/** Graphviz reads entities in a label as well as backslashes. */
const dotText = (text: string): string => `"${text.replaceAll("&", "&amp;").replace(/["\\]/g, "\\$&")}"`;

/** Mermaid has no escapes but numbered entities. */
const mermaidText = (text: string): string =>
  `"${text.replace(/[^\w .,\xa0-\uffff-]/g, (char) => `#${char.charCodeAt(0)};`)}"`;

const dot = ({ nodes, edges }: Graph): string[] => [
  "digraph run {",
  '  rankdir=LR; node [shape=box, style="rounded,filled", fontname="sans-serif"];',
  ...nodes.map(
    (node) => `  n${node.id} [label=${dotText(nodeLabel(node))}, fillcolor="${STATE_COLOURS[node.state]}"];`,
  ),
  ...edges.map(([from, to]) => `  n${from} -> n${to};`),
  "}",
];

const mermaid = ({ nodes, edges }: Graph): string[] => [
  "flowchart LR",
  ...nodes.map((node) => `  n${node.id}[${mermaidText(nodeLabel(node))}]:::${node.state}`),
  ...edges.map(([from, to]) => `  n${from} --> n${to}`),
  ...Array.from(
    new Set(nodes.map(({ state }) => state)),
    (state) => `  classDef ${state} fill:${STATE_COLOURS[state]},color:#000`,
  ),
];

const graphCommand = ({ ref, format, group, store, json }: Arguments<typeof SYNTAX>): Promise<number> =>
  withHistory(store, (history) => {
    const run = resolveRun(history, ref);
    const graph = graphOf(run, group ?? run.tasks.length > MAX_UNGROUPED);
    if (json) {
      const nodes = graph.nodes.map(({ id, title, state, tasks }) => ({
        id,
        name: title,
        state,
        keys: tasks.map(({ key }) => key),
      }));
      printJson({ run: run.summary.id, nodes, edges: graph.edges.map(([from, to]) => ({ from, to })) });
    } else print((format === "mermaid" ? mermaid(graph) : dot(graph)).join("\n"));
    return EXIT.done;
  });

export const GRAPH: Command = defineCommand(SYNTAX, graphCommand);
