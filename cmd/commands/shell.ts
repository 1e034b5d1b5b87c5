import { InputGone } from "../../exec/engine/staging/copy.ts";
import { openTaskShell } from "../../exec/engine/task-shell.ts";
import { displayPath } from "../../exec/files/location.ts";
import type { History, TaskInRun } from "../../exec/history/history.ts";
import { resolveReference } from "../../exec/history/references.ts";
import { withDefaults } from "../../src/run/options.ts";
import { sanitize } from "../../util/terminal-text.ts";
import { someOf } from "../../util/words.ts";
import { type Command, defineCommand } from "../cli/command.ts";
import { CommandError } from "../cli/errors.ts";
import { flag, STORE_OPTION } from "../cli/options.ts";
import { recordedInvocation } from "../cli/recorded-invocation.ts";
import { taskOf, withHistory } from "../cli/references.ts";
import type { Arguments, Syntax } from "../cli/syntax.ts";
import { one } from "../cli/syntax.ts";
import { printError, warn } from "../output/terminal.ts";

const SYNTAX = {
  operands: { ref: one("REF", "A task's name or key, or a run with one failed task") },
  options: { fresh: flag("Leave out the files that its failed attempt wrote"), store: STORE_OPTION },
  examples: [["shell align", "Try the script by hand; nothing done there is kept"]],
} satisfies Syntax;

function resolveTask(history: History, reference: string): TaskInRun {
  const referent = resolveReference(history, reference);
  const found = referent.kind === "task" ? taskOf(history, referent) : undefined;
  if (found) return found;
  if (referent.kind !== "run") throw new CommandError(`${reference} is not a task of any recorded run`);
  const { run } = referent;
  const failed = run.tasks.filter(({ state }) => state === "failed");
  const candidates = failed.length > 0 ? failed : run.tasks;
  const [task] = candidates;
  if (task && candidates.length === 1) return { run, task };
  const titles = candidates.map(({ title }) => title);
  throw new CommandError(`name one task of run ${run.summary.id}: ${someOf(titles, 10) || "it has none"}`);
}

const shellCommand = ({ ref, fresh, store: root }: Arguments<typeof SYNTAX>): Promise<number> =>
  withHistory(root, async (history) => {
    const { run, task } = resolveTask(history, ref);
    const description = history.store.descriptions.get(task.key)?.description();
    if (!description) throw new CommandError(`the store has no description of ${task.title}`);
    const options = withDefaults(recordedInvocation(run).settings, process.cwd());
    const keptFolder = fresh ? undefined : history.store.kept.get(task.key)?.path;
    const keptNote = keptFolder === undefined ? "" : " It has the files that its last attempt wrote.";
    const onReady = (): void =>
      printError(
        `A shell for ${sanitize(task.title)}. Its script is ../script, and its inputs are where that says.${keptNote} Nothing done here is kept.`,
      );
    try {
      return await openTaskShell({ history, task, description, options, warn, keptFolder, onReady });
    } catch (error) {
      if (!(error instanceof InputGone)) throw error;
      const program = run.start.file ? displayPath(run.start.file, process.cwd()) : "its program";
      throw new CommandError(
        `an input of ${task.title} is no longer in the store; run ${program} with --force ${task.site.name} to bring it back`,
      );
    }
  });

export const SHELL: Command = defineCommand(SYNTAX, shellCommand);
