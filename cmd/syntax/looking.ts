/** The commands that look into a store. */
import { one, optional, type Syntax } from "../cli/command.ts";
import { choice, flag, JSON_OPTION, parsed, STORE_OPTION, text, toggle } from "../cli/options.ts";
import { parseCount } from "../cli/units.ts";

const COMMON = { store: STORE_OPTION, json: JSON_OPTION };
const ANYTHING = "last, a task's name, or a run id, task key, content hash or value digest, or a prefix of one";
const A_RUN = optional("REF", "A run; by default the last");
const PATH = optional("PATH", 'A part of the value, such as .bams[-1] or ["chr1"]');

export const RUNS = {
  name: "runs",
  summary: "List runs, the newest first",
  operands: {},
  options: { limit: parsed("N", "Only the last N", parseCount(1)), ...COMMON },
  examples: [["runs --limit 5", "The last five runs, with their states and task counts"]],
} satisfies Syntax;

export const INSPECT = {
  name: "inspect",
  summary: "Show a run, task, value or file, and where it came from",
  operands: { ref: optional("REF", ANYTHING), path: PATH },
  options: COMMON,
  examples: [
    ["inspect", "The last run"],
    ["inspect last '.bams[0]'", "One file of its result, back to your own files"],
  ],
} satisfies Syntax;

export const CAT = {
  name: "cat",
  summary: "Write a file's content to stdout",
  operands: { ref: one("REF", ANYTHING), path: PATH },
  options: { store: STORE_OPTION },
  examples: [["cat last .table", "One file of the last result"]],
} satisfies Syntax;

export const EXPORT = {
  name: "export",
  summary: "Write a value to a folder, as ordinary files",
  operands: CAT.operands,
  options: {
    out: text("DIR", "The folder", "o"),
    overwrite: flag("Replace write-protected files, and files that the run read"),
    ...COMMON,
  },
  examples: [["export last -o results", "The whole of the last result"]],
} satisfies Syntax;

export const LOGS = {
  name: "logs",
  summary: "Show what tasks printed, cached and failed ones too",
  details: "For a run it shows the failed tasks, or if there are none, all.",
  operands: { ref: optional("REF", "A task's name or key, or a run; by default the last run") },
  options: {
    follow: flag("Go on until the tasks end", "f"),
    stdout: flag("Only stdout"),
    stderr: flag("Only stderr"),
    ...COMMON,
  },
  examples: [["logs -f align", "Follow every task named align"]],
} satisfies Syntax;

export const WHY = {
  name: "why",
  summary: "Say why each task ran: what differed from its nearest earlier task",
  operands: { ref: optional("REF", "A run, or a task's name or key; by default the last run") },
  options: COMMON,
  examples: [["why", "Root causes first, with their consequences under them"]],
} satisfies Syntax;

export const GRAPH = {
  name: "graph",
  summary: "Print a run's task graph",
  operands: { ref: A_RUN },
  options: {
    format: choice(["dot", "mermaid"], "The language to print, by default dot"),
    group: toggle("One node for all tasks of a name; the default past 200 tasks"),
    ...COMMON,
  },
  examples: [["graph | dot -Tsvg > run.svg", "Draw the last run with Graphviz"]],
} satisfies Syntax;

export const REPORT = {
  name: "report",
  summary: "Write a run as one HTML page that works offline",
  operands: { ref: A_RUN },
  options: { out: text("FILE.html", "Where to write it; by default report.html", "o"), ...COMMON },
  examples: [["report -o run.html", "The result, graph, timeline, reasons and logs of the last run"]],
} satisfies Syntax;

export const SHELL = {
  name: "shell",
  summary: "Open a shell where a task ran, with its inputs in place",
  operands: { ref: one("REF", "A task's name or key, or a run with one failed task") },
  options: { store: STORE_OPTION },
  examples: [["shell align", "Try the script by hand; nothing done there is kept"]],
} satisfies Syntax;
