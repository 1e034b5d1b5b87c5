import { InputGone, stage } from "../../exec/engine/staging.ts";
import { ThisMachine, workspaceOf } from "../../exec/executors/create.ts";
import { displayPath, joinLocation } from "../../exec/files/location.ts";
import type { History, TaskInRun } from "../../exec/history/history.ts";
import { resolveReference } from "../../exec/history/references.ts";
import { Store } from "../../exec/store/store.ts";
import type { Hole, Script } from "../../exec/task.ts";
import { inputsOf } from "../../exec/task-key.ts";
import { withDefaults } from "../../src/run/defaults.ts";
import { sanitize } from "../../util/terminal-text.ts";
import { someOf } from "../../util/words.ts";
import { type Content, dirFrom } from "../../values/dir.ts";
import { FileValue } from "../../values/file.ts";
import { filesOf } from "../../values/parts.ts";
import { type Command, defineCommand } from "../cli/command.ts";
import { CommandError } from "../cli/errors.ts";
import { STORE_OPTION } from "../cli/options.ts";
import { taskOf, withHistory } from "../cli/references.ts";
import type { Arguments, Syntax } from "../cli/syntax.ts";
import { one } from "../cli/syntax.ts";
import { printError, warn } from "../output/terminal.ts";
import { recordedInvocation } from "./resume/recorded.ts";

const SYNTAX = {
  operands: { ref: one("REF", "A task's name or key, or a run with one failed task") },
  options: { store: STORE_OPTION },
  examples: [["shell align", "Try the script by hand; nothing done there is kept"]],
} satisfies Syntax;

function taskMeant(history: History, reference: string): TaskInRun {
  const referent = resolveReference(history, reference);
  const found = referent.kind === "task" ? taskOf(history, referent) : undefined;
  if (found) return found;
  if (referent.kind !== "run") throw new CommandError(`${reference} is not a task of any recorded run`);
  const { run } = referent;
  const failed = run.tasks.filter(({ state }) => state === "failed");
  const candidates = failed.length > 0 ? failed : run.tasks;
  if (candidates[0] && candidates.length === 1) return { run, task: candidates[0] };
  throw new CommandError(
    `name one task of run ${run.summary.id}: ${
      someOf(
        candidates.map(({ title }) => title),
        10,
      ) || "it has none"
    }`,
  );
}

/** Copies of inputs are the first thing that `gc` drops, so the user's own files are copied in again. */
async function restoreInputs(store: Store, script: Script, { task }: TaskInRun): Promise<void> {
  for (const [at, input] of inputsOf(script).entries()) {
    const roots = task.inputs[at]?.sources.flatMap((source) => (source.kind === "local" ? source.location : [])) ?? [];
    for (const { hash, size, pathInOrigin } of filesOf(input)) {
      for (const path of roots.flatMap((root) => [joinLocation(root, pathInOrigin), root])) {
        if ((await store.objects.check([hash, size])) !== "intact")
          await store.objects.copyIn(path, size).catch(() => {});
      }
    }
  }
}

const shellCommand = ({ ref, store: root }: Arguments<typeof SYNTAX>): Promise<number> =>
  withHistory(root, async (history) => {
    const meant = taskMeant(history, ref);
    const { run, task } = meant;
    const description = history.known(task.key)?.description();
    if (!description) throw new CommandError(`the store has no description of ${task.title}`);
    const treeAt = (hash: string): Content =>
      dirFrom((history.tree(hash) ?? []).map(([path, ...blob]) => [path, new FileValue(...blob, undefined, path)]));
    const holes = description.script.holes.map(
      (hole): Hole =>
        hole.kind === "inputs"
          ? {
              kind: "inputs",
              inputs: hole.inputs.map((input) => ("file" in input ? new FileValue(...input.file) : treeAt(input.dir))),
            }
          : hole,
    );
    const script = { fragments: description.script.fragments, holes };
    const store = new Store(history.store.root, "write");
    const executor = new ThisMachine(
      withDefaults(recordedInvocation(run).settings, process.cwd()),
      workspaceOf(store, warn),
    );
    try {
      await restoreInputs(store, script, meant);
      return await executor.shell({
        key: task.key,
        title: task.title,
        script,
        place: description.place,
        env: new Map(description.env),
        tools: description.tools.map(([name]) => name),
        resources: { cpu: task.cpu ?? 1, mem: task.mem ?? 0, disk: 0, cpuFeatures: [] },
        timeoutSeconds: undefined,
        isReusable: false,
        stage: (folder) => stage({ script, outputs: description.outputs }, folder, store.objects),
        started: () =>
          printError(
            `A shell for ${sanitize(task.title)}. Its script is ../script, and its inputs are where that says. Nothing done here is kept.`,
          ),
      });
    } catch (error) {
      if (!(error instanceof InputGone)) throw error;
      const program = run.start.file ? displayPath(run.start.file, process.cwd()) : "its program";
      throw new CommandError(
        `an input of ${task.title} is no longer in the store; run ${program} with --force ${task.site.name} to bring it back`,
      );
    } finally {
      await executor.close();
      await store.close();
    }
  });

export const SHELL: Command = defineCommand(SYNTAX, shellCommand);
