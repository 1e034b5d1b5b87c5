import { describeOmission } from "../../../exec/engine/omissions.ts";
import { describeFailure } from "../../../exec/failure.ts";
import { explainRun } from "../../../exec/history/explain.ts";
import type { History } from "../../../exec/history/history.ts";
import { taskInputs } from "../../../exec/history/lineage.ts";
import type { Referent } from "../../../exec/history/references.ts";
import type { RunTask } from "../../../exec/history/run.ts";
import { scriptText } from "../../../exec/history/script-changes.ts";
import type { Blob } from "../../../exec/store/result.ts";
import { type Hole, holeTextsOf, showPosition, type TaskKey, taskTitle } from "../../../exec/task.ts";
import type { Description, ToolEnvironment } from "../../../exec/task-key.ts";
import { showCommand } from "../../../src/run/failed-script.ts";
import { shortId } from "../../../util/short-id.ts";
import { formatSize, someOf } from "../../../util/words.ts";
import { FileValue } from "../../../values/file.ts";
import { toJson } from "../../../values/json.ts";
import type { Typed } from "../../../values/parts.ts";
import { outputsOfTask, taskOf } from "../../cli/references.ts";
import { showHole, showLocale, showPlace, showSource } from "../../output/descriptions.ts";
import { wordReasons } from "../../output/reasons.ts";
import { facts, section, table, type View } from "../../output/tables.ts";
import { RawJson } from "../../output/terminal.ts";
import { formatDuration, formatTime } from "../../output/time.ts";
import { showMemory, showSeconds, showUsage, usageJson } from "../../output/usage.ts";
import { showBriefly } from "../../output/values.ts";
import { inputSize, inputTitle, partLines } from "./view-value.ts";

const logJson = (log: Blob | undefined): object | undefined => log && { digest: `sha256:${log[0]}`, size: log[1] };

export const attemptsJson = ({ attempts = [] }: RunTask): object[] =>
  attempts.map(({ startedAt, endedAt, failure, command, stdout, stderr, usage }) => ({
    started: new Date(startedAt).toISOString(),
    ended: new Date(endedAt).toISOString(),
    failure: failure && { ...failure, message: describeFailure(failure) },
    command: command && { ...command, position: showPosition(command.position) },
    stdout: logJson(stdout),
    stderr: logJson(stderr),
    usage: usageJson(usage),
  }));

/** Without the blank lines around it and the indent that all its lines share. */
function dedented(script: string): string[] {
  const lines = script.replace(/^\s*\n|\s+$/g, "").split("\n");
  const indent = lines.reduce(
    (least, line) => (line.trim() === "" ? least : Math.min(least, line.search(/\S/))),
    Infinity,
  );
  return lines.map((line) => line.slice(indent));
}

/** Inputs have a section of their own. An output's name is shown as a value. */
const isOnlyPaths = (hole: Hole<unknown>): boolean =>
  hole.kind === "parts"
    ? hole.parts.length > 0 && hole.parts.every(({ kind }) => kind === "input")
    : hole.kind === "inputs" || hole.kind === "output";

const valuesOf = ({ script }: Description, holeNames: readonly string[]): [string, string][] => [
  ...new Map(
    script.holes.flatMap((hole, at) =>
      isOnlyPaths(hole) ? [] : [[holeNames[at] ?? `${at}`, showHole(hole)] as const],
    ),
  ),
];

const SCRIPT_LINES_SHOWN = 200;
const PACKAGES_SHOWN = 8;

/** Packages that share a tool's name come first, since a reader looks for their versions. */
function environmentRow({ kind, tools, packages }: ToolEnvironment): string[] {
  const own = packages.filter(([name]) => tools.includes(name));
  const names = [...new Set([...own, ...packages])].map(([name, version]) => `${name} ${version}`.trim());
  return [tools.join(", "), kind, someOf(names, PACKAGES_SHOWN) || "no packages"];
}

const environmentJson = ({ kind, tools, packages }: ToolEnvironment): object => ({
  kind,
  tools,
  packages: packages.map(([name, version, fingerprint]) => ({ name, version: version || undefined, fingerprint })),
});

function stateDetail(task: RunTask | undefined): string {
  const failure = task?.failure ? `: it ${describeFailure(task.failure)}` : "";
  return task?.from === "remote" ? `${failure}, from the shared cache` : failure;
}

/** An image is shown by its id, and by the name that the program gave it. */
const placeText = ({ place }: Description, task: RunTask | undefined): string =>
  place.kind === "image" && task?.site.image ? `${showPlace(place)} (${task.site.image})` : showPlace(place);

function reservation({ cpu, mem }: Pick<RunTask, "cpu" | "mem">): string | undefined {
  if (cpu === undefined) return undefined;
  return mem ? `${cpu} cpu, ${formatSize(mem)}` : `${cpu} cpu`;
}

const outputLines = (outputs: Typed): string[] =>
  outputs.value instanceof FileValue || outputs.type.kind === "sum"
    ? [`${outputs.type.label}  ${showBriefly(outputs)}`]
    : partLines(outputs);

const attemptLines = ({ attempts = [] }: RunTask): string[] =>
  table(attempts, ({ startedAt, endedAt, failure, stdout, stderr, usage }) => [
    formatTime(startedAt),
    formatDuration(endedAt - startedAt),
    failure ? describeFailure(failure) : "succeeded",
    usage ? `cpu time ${showSeconds(usage.cpuSeconds)}, peak memory ${showMemory(usage.peakMemoryBytes)}` : "",
    Object.entries({ stdout, stderr })
      .flatMap(([log, blob]) => (blob ? `${log} ${formatSize(blob[1])}` : []))
      .join(", "),
  ]);

export function viewTask(history: History, referent: Extract<Referent, { kind: "task" }>): View {
  const key = referent.id;
  const known = history.store.descriptions.get(key);
  const seen = taskOf(history, referent);
  // A cached task's attempts belong to the run that made its result.
  const made = seen?.task.state === "cached" ? history.making(key) : seen;
  const description = known?.description();
  const task = seen?.task;
  const outputs = outputsOfTask(history, key);
  const name = task?.title ?? (known ? taskTitle(known) : "");
  const holeNames = task?.site.holeNames ?? [];
  const inputs = task ? taskInputs(history, task) : [];
  const titleOf = (parent: TaskKey): string => `${seen?.run.task(parent)?.title} (task ${shortId(parent)})`;
  const explanation = made && explainRun(history, made.run).find((each) => each.key === key);
  const reasons = explanation ? wordReasons(explanation) : [];
  const script = description && scriptText(description.script.fragments, task ? holeTextsOf(task.site) : []);
  const omitted = (history.store.results.get(key)?.omissions ?? []).map(
    (omission) => `${task?.site.outputNames[omission.output] ?? `out${omission.output}`} ${describeOmission(omission)}`,
  );
  const failedCommand = task?.attempts?.at(-1)?.command;
  const folder = task?.running && task.state === "running" ? task.running.folder : history.store.kept.get(key)?.path;
  const usage = task && task.state !== "cached" ? task.attempts?.at(-1)?.usage : history.store.results.get(key)?.usage;
  const state = task?.state ?? (outputs ? "cached" : "unknown");
  return {
    lines: [
      ...facts([
        ["task", name],
        ["key", key],
        ["at", task && showPosition(task.site.position)],
        ["state", state + stateDetail(task)],
        ["folder", folder],
        ["run", seen?.run.summary.id],
        ["made in", made === seen ? undefined : made?.run.summary.id],
        ["why", reasons.map(({ message }) => message).join("; ")],
        ["place", description && placeText(description, task)],
        ["script", description ? undefined : "forgotten by gc, until a run meets this task again"],
        ["locale", description?.locale && showLocale(description)],
        [
          "reserves",
          reservation(usage ? { cpu: usage.reservedCpu, mem: usage.reservedMemoryBytes } : (made?.task ?? {})),
        ],
        ["used", usage && showUsage(usage)],
      ]),
      ...section("Failed at", failedCommand ? showCommand(failedCommand) : []),
      ...section("Script", script === undefined ? [] : dedented(script).slice(0, SCRIPT_LINES_SHOWN)),
      ...section("Values", description ? table(valuesOf(description, holeNames), (pair) => pair) : []),
      ...section(
        "Inputs",
        table(inputs, (input) => [
          inputTitle(input),
          inputSize(input),
          someOf(
            input.sources.map((source) => showSource(source, { cwd: process.cwd(), titleOf })),
            3,
          ),
        ]),
      ),
      ...section(
        "Variables",
        table(description?.env ?? [], ([variable, value]) => [`${variable}=${value}`]),
      ),
      ...section(
        "Tools",
        table(description?.tools ?? [], ([tool, hash]) => [tool, shortId(hash)]),
      ),
      ...section("Packages", table(description?.environments ?? [], environmentRow)),
      ...section("Outputs", outputs ? outputLines(outputs) : []),
      ...section("Left out", omitted),
      ...section("Attempts", made ? attemptLines(made.task) : []),
    ],
    json: {
      kind: "task",
      key,
      name,
      state,
      folder,
      run: seen?.run.summary.id,
      position: task?.site.position,
      reasons: reasons.map(({ kind, message }) => ({ kind, message })),
      place: description?.place,
      script,
      values: description && Object.fromEntries(valuesOf(description, holeNames)),
      inputs,
      env: description && Object.fromEntries(description.env),
      tools: description && Object.fromEntries(description.tools),
      environments: description?.environments?.map(environmentJson),
      locale: description?.locale,
      outputs: outputs && new RawJson(toJson(outputs.value, outputs.type)),
      usage: usageJson(usage),
      attempts: made ? attemptsJson(made.task) : [],
    },
  };
}
