import { type Graph, graphOf } from "../../exec/history/graph.ts";
import { type Command, defineCommand } from "../cli/command.ts";
import { EXIT } from "../cli/errors.ts";
import { choice, JSON_OPTION, STORE_OPTION, toggle } from "../cli/options.ts";
import { RUN_REFERENCE, resolveRun, withHistory } from "../cli/references.ts";
import type { Arguments, Syntax } from "../cli/syntax.ts";
import { nodeLabel, STATE_COLOURS } from "../output/graph-nodes.ts";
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
