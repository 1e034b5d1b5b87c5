import type { History } from "../../../exec/history/history.ts";
import { matchesOf, resolveReference } from "../../../exec/history/references.ts";
import { type NameUsage, type TaskUsage, usageByName, usageOfTasks } from "../../../exec/history/usage.ts";
import { shortId } from "../../../util/short-id.ts";
import { sanitize } from "../../../util/terminal-text.ts";
import { formatSize, plural, withCommas } from "../../../util/words.ts";
import { type Command, defineCommand } from "../../cli/command.ts";
import { EXIT } from "../../cli/errors.ts";
import { JSON_OPTION, STORE_OPTION } from "../../cli/options.ts";
import { findRun, runOf, withHistory } from "../../cli/references.ts";
import { type Arguments, optional, type Syntax } from "../../cli/syntax.ts";
import { aligned, print, printJson } from "../../output/terminal.ts";
import { ofReserved, showCores, showMemory, showSeconds, usageJson } from "../../output/usage.ts";
import { suggestOverride } from "./suggest.ts";

const SYNTAX = {
  operands: { ref: optional("REF", "A run, or a task's name or key; by default the last run") },
  options: { store: STORE_OPTION, json: JSON_OPTION },
  examples: [["usage", "What the last run's tasks used, and what to reserve for them"]],
} satisfies Syntax;

/** A name stands for all tasks of that name in the last run that had any. */
function tasksOf(history: History, ref: string): TaskUsage[] {
  const { store } = history;
  const named = matchesOf(history, ref).flatMap((match) => (match.kind === "task" && match.run ? match : []));
  const referent = named[0] ?? resolveReference(history, ref);
  if (referent.kind !== "task") return usageOfTasks(store, runOf(history, referent).tasks);
  const keys = new Set([referent.id, ...named.map(({ id }) => id)]);
  const tasks = findRun(history, referent)?.tasks.filter(({ key }) => keys.has(key));
  if (tasks) return usageOfTasks(store, tasks);
  // A result outlasts the record of its run.
  const name = store.descriptions.get(referent.id)?.name ?? shortId(referent.id);
  return [{ name, title: name, failure: undefined, usage: store.results.get(referent.id)?.usage }];
}

const failedCount = ({ tasks }: NameUsage): number => tasks.filter(({ failure }) => failure).length;

const unknownCount = ({ tasks }: NameUsage, measure: "wallSeconds" | "cpuSeconds" | "peakMemoryBytes"): number =>
  tasks.filter(({ usage }) => usage?.[measure] === undefined).length;

const nameJson = (each: NameUsage): object => ({
  name: each.name,
  tasks: each.tasks.length,
  failed: failedCount(each),
  ...usageJson(each),
  longestSeconds: each.longestSeconds ?? null,
  cores: each.cores ?? null,
  unknown: {
    wallSeconds: unknownCount(each, "wallSeconds"),
    cpuSeconds: unknownCount(each, "cpuSeconds"),
    peakMemoryBytes: unknownCount(each, "peakMemoryBytes"),
  },
  suggested: suggestOverride(each) ?? null,
});

function notesOn(each: NameUsage): string {
  const { length } = each.tasks;
  const partly = (what: string, count: number): string[] =>
    count > 0 && count < length ? [`${what} of ${plural(count, "task")} unknown`] : [];
  return [
    ...(failedCount(each) > 0 ? [`${withCommas(failedCount(each))} failed`] : []),
    ...partly("time", unknownCount(each, "cpuSeconds")),
    ...partly("memory", unknownCount(each, "peakMemoryBytes")),
  ].join(", ");
}

const HEADINGS = ["NAME", "TASKS", "WALL TIME", "LONGEST", "CPU TIME", "CORES", "PEAK MEMORY", "STAGING"];

const tableRow = (each: NameUsage): string[] => [
  each.name,
  withCommas(each.tasks.length),
  showSeconds(each.wallSeconds),
  showSeconds(each.longestSeconds),
  showSeconds(each.cpuSeconds),
  ofReserved(showCores(each.cores), each.reservedCpu),
  ofReserved(showMemory(each.peakMemoryBytes), each.reservedMemoryBytes && formatSize(each.reservedMemoryBytes)),
  showSeconds(each.stagingSeconds),
  notesOn(each),
];

/** A whole `millrace.json`, with a line for each name. */
function suggestionLines(names: readonly NameUsage[]): string[] {
  const entries = names.flatMap((each) => {
    const override = suggestOverride(each);
    return override
      ? `    ${JSON.stringify(each.name)}: ${JSON.stringify(override, null, 1).replace(/\n ?/g, " ")}`
      : [];
  });
  if (entries.length === 0) return [];
  return ["", "Suggested for millrace.json, with headroom:", "{", '  "tasks": {', entries.join(",\n"), "  }", "}"];
}

const usageCommand = ({ ref = "last", store, json }: Arguments<typeof SYNTAX>): Promise<number> =>
  withHistory(store, (history) => {
    const names = usageByName(tasksOf(history, ref));
    if (json) printJson(names.map(nameJson));
    else if (names.length === 0) print("no task has ended");
    else
      print(sanitize([...aligned([[...HEADINGS, ""], ...names.map(tableRow)]), ...suggestionLines(names)].join("\n")));
    return EXIT.done;
  });

export const USAGE: Command = defineCommand(SYNTAX, usageCommand);
