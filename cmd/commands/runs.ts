import { displayPath } from "../../exec/files/location.ts";
import type { History } from "../../exec/history/history.ts";
import type { RunSummary } from "../../exec/history/run.ts";
import { shellQuote } from "../../util/shell.ts";
import { oneLine, sanitize } from "../../util/terminal-text.ts";
import { parseCount } from "../../util/units.ts";
import { abridged } from "../../util/words.ts";
import { type Command, defineCommand } from "../cli/command.ts";
import { EXIT } from "../cli/errors.ts";
import { JSON_OPTION, parsed, STORE_OPTION } from "../cli/options.ts";
import { withHistory } from "../cli/references.ts";
import type { Arguments, Syntax } from "../cli/syntax.ts";
import { durationOf, programPath, summaryJson } from "../output/runs.ts";
import { aligned, print, printError, printJson } from "../output/terminal.ts";
import { formatTime } from "../output/time.ts";

const SYNTAX = {
  operands: {},
  options: { limit: parsed("N", "Only the last N", parseCount(1)), store: STORE_OPTION, json: JSON_OPTION },
  examples: [["runs --limit 5", "The last five runs, with their states and task counts"]],
} satisfies Syntax;

function expressionOf(history: History, { id }: RunSummary): string | undefined {
  const run = history.run(id);
  return run?.isRecorded() ? run.start.expression : undefined;
}

const runsCommand = ({ store, json, limit }: Arguments<typeof SYNTAX>): Promise<number> =>
  withHistory(store, (history) => {
    const runs = history.summaries().slice(0, limit);
    const rows = runs.map((run) => {
      const { id, state, command, startedAt, counts } = run;
      const path = programPath(history, run);
      const expression = expressionOf(history, run);
      const words = [
        command,
        ...(path === null ? [] : [displayPath(path, process.cwd())]),
        ...(expression === undefined ? [] : ["-e", shellQuote(abridged(oneLine(expression), 60))]),
      ];
      return [
        id,
        state,
        formatTime(startedAt),
        durationOf(run),
        ...[counts.ran, counts.cached, counts.failed].map(String),
        sanitize(words.join(" ")),
      ];
    });
    if (json) printJson(runs.map((run) => ({ ...summaryJson(history, run), expression: expressionOf(history, run) })));
    else if (runs.length === 0) printError(`there are no runs in the store ${history.store.root}`);
    else
      print(aligned([["RUN", "STATE", "STARTED", "TOOK", "RAN", "CACHED", "FAILED", "COMMAND"], ...rows]).join("\n"));
    return EXIT.done;
  });

export const RUNS: Command = defineCommand(SYNTAX, runsCommand);
