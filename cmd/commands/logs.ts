import { once } from "node:events";
import { createReadStream, readFileSync, statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { errorCode } from "../../exec/files/errors.ts";
import { History } from "../../exec/history/history.ts";
import { type Log, logsOf } from "../../exec/history/logs.ts";
import { matchesOf, resolveReference } from "../../exec/history/references.ts";
import { latestWithRow, tasksOfRow } from "../../exec/history/rows.ts";
import type { RunTask } from "../../exec/history/run.ts";
import type { Store } from "../../exec/store/store.ts";
import { isCalled } from "../../exec/task.ts";
import { sanitize } from "../../util/terminal-text.ts";
import { type Command, defineCommand } from "../cli/command.ts";
import { CommandError, EXIT } from "../cli/errors.ts";
import { flag, JSON_OPTION, STORE_OPTION } from "../cli/options.ts";
import { runOf, withHistory } from "../cli/references.ts";
import type { Arguments, Syntax } from "../cli/syntax.ts";
import { optional } from "../cli/syntax.ts";
import { print, printError, printJson } from "../output/terminal.ts";

const SYNTAX = {
  details: "For a run or a row of a batch it shows the failed tasks, or if there are none, all.",
  operands: { ref: optional("REF", "A task's name or key, a row's name, or a run; by default the last run") },
  options: {
    follow: flag("Go on until the tasks end", "f"),
    stdout: flag("Only stdout"),
    stderr: flag("Only stderr"),
    store: STORE_OPTION,
    json: JSON_OPTION,
  },
  examples: [["logs -f align", "Follow every task named align"]],
} satisfies Syntax;

const NEWLINE = 0x0a;
const POLL_MS = 200;
/** `--json` gives null for the text of a larger log. */
const MAX_JSON_BYTES = 16 * 2 ** 20;

/** Whose logs are meant: the tasks that `isMeant` picks, or else those of the row, or else the whole run. */
interface Selection {
  readonly run: string;
  readonly row?: string;
  readonly isMeant?: (task: RunTask) => boolean;
}

function selectionOf(history: History, reference: string, follow: boolean): Selection {
  const byName = ({ site, label }: RunTask): boolean => isCalled({ name: site.name, label }, reference);
  // `logs -f NAME` follows the live run, even if that run has not reached a task of the name yet.
  const isId = /^(last|(sha256:)?[0-9a-f]{8,})$/.test(reference);
  const live = follow && !isId ? history.summaries().find(({ state }) => state === "running") : undefined;
  if (live) return { run: live.id, isMeant: byName, row: reference };
  const [named] = matchesOf(history, reference);
  if (named?.kind === "task" && named.run) return { run: named.run.summary.id, isMeant: byName };
  // A row's name such as `1` or `a2` is the prefix of many ids too.
  const batch = isId && named ? undefined : latestWithRow(history, reference);
  if (batch) return { run: batch.summary.id, row: reference };
  const referent = resolveReference(history, reference);
  if (referent.kind === "content")
    throw new CommandError(`${reference} is a file, which has no logs; millrace inspect shows the task that made it`);
  if (referent.kind !== "task") return { run: referent.run.summary.id };
  const run = history.lastSeen(referent.id)?.run ?? runOf(history, referent);
  return { run: run.summary.id, isMeant: ({ key }) => key === referent.id };
}

/** The logs as the store has them now, and whether more may come. */
function currentLogs(
  store: Store,
  { run: id, row, isMeant }: Selection,
  follow: boolean,
): { logs: Log[]; isLive: boolean } {
  const run = new History(store).run(id);
  const all = run?.tasks ?? [];
  const named = isMeant ? all.filter(isMeant) : [];
  const whole = run && row !== undefined ? tasksOfRow(run, row) : isMeant ? [] : all;
  const failed = follow ? [] : whole.filter(({ state }) => state === "failed");
  const tasks = [named, failed].find(({ length }) => length > 0) ?? whole;
  const mayGrow = named.length === 0 || tasks.some(({ state }) => state === "running" || state === "waiting");
  return { logs: tasks.flatMap((task) => logsOf(store, task)), isLive: run?.summary.state === "running" && mayGrow };
}

const logsCommand = (args: Arguments<typeof SYNTAX>): Promise<number> =>
  withHistory(args.store, async (history) => {
    const { ref = "last", follow, json } = args;
    const selection = selectionOf(history, ref, follow);
    const isWanted = ({ stream }: Log): boolean => args[stream] || !(args.stdout || args.stderr);
    const printer = new LogPrinter();
    for (;;) {
      const { logs, isLive } = currentLogs(history.store, selection, follow);
      const wanted = logs.filter(isWanted);
      if (!json) await printer.printNew(wanted, wanted.length > 1);
      if (follow && isLive) await sleep(POLL_MS);
      else if (json) return printAsJson(wanted);
      else break;
    }
    if (printer.isEmpty) printError("nothing was printed");
    noteFailureOfRow(history.store, selection);
    return EXIT.done;
  });

/** A row can fail with no failed task of its own: in the program, or in a task that an earlier row asked for first. */
function noteFailureOfRow(store: Store, { run: id, row }: Selection): void {
  if (row === undefined) return;
  const run = new History(store).run(id);
  const error = run?.ending?.rows?.find((each) => each.id === row)?.error;
  if (run && error !== undefined && !tasksOfRow(run, row).some(({ state }) => state === "failed"))
    printError(sanitize(`row ${row} failed: ${error}`));
}

function printAsJson(logs: readonly Log[]): number {
  const entries = logs.map(({ key, title, stream, attempt, path }) => {
    const size = statSync(path, { throwIfNoEntry: false })?.size;
    return {
      key,
      name: title,
      stream,
      attempt,
      size,
      text: size === undefined || size > MAX_JSON_BYTES ? null : readFileSync(path, "utf8"),
    };
  });
  printJson({ logs: entries });
  return EXIT.done;
}

/** A log is first a growing file and then an object, and is read on from the same offset in either. */
class LogPrinter {
  readonly #offsets = new Map<string, number>();
  #current: string | undefined;
  #endsLine = true;

  get isEmpty(): boolean {
    return this.#offsets.size === 0;
  }

  async printNew(logs: readonly Log[], withHeadings: boolean): Promise<void> {
    for (const { key, title, stream, attempt, path, isGrowing } of logs) {
      const name = `${key} ${attempt} ${stream}`;
      const start = this.#offsets.get(name) ?? 0;
      try {
        if (statSync(path).size <= start) continue;
        for await (const chunk of createReadStream(path, { start })) {
          if (withHeadings && this.#current !== name)
            print(
              `${this.#endsLine ? "" : "\n"}==> ${sanitize(title)}: ${stream}${attempt > 1 ? `, attempt ${attempt}` : ""} <==`,
            );
          this.#current = name;
          this.#endsLine = chunk.at(-1) === NEWLINE;
          this.#offsets.set(name, (this.#offsets.get(name) ?? 0) + chunk.length);
          if (!process.stdout.write(chunk)) await once(process.stdout, "drain");
        }
      } catch (error) {
        if (errorCode(error) !== "ENOENT") throw error;
        if (isGrowing || this.#offsets.has(name)) continue;
        printError(
          `the ${stream} of ${sanitize(title)} is not in this store: it was collected, or the task ran elsewhere`,
        );
        this.#offsets.set(name, 0);
      }
    }
  }
}

export const LOGS: Command = defineCommand(SYNTAX, logsCommand);
