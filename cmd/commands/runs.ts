import { displayPath } from "../../exec/files/location.ts";
import { sanitize } from "../../util/terminal-text.ts";
import { parseCount } from "../../util/units.ts";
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

const runsCommand = ({ store, json, limit }: Arguments<typeof SYNTAX>): Promise<number> =>
  withHistory(store, (history) => {
    const runs = history.summaries().slice(0, limit);
    const rows = runs.map((run) => {
      const { id, state, command, startedAt, counts } = run;
      const path = programPath(history, run);
      const what = `${command} ${path === null ? "-e" : displayPath(path, process.cwd())}`;
      return [
        id,
        state,
        formatTime(startedAt),
        durationOf(run),
        ...[counts.ran, counts.cached, counts.failed].map(String),
        sanitize(what),
      ];
    });
    if (json) printJson(runs.map((run) => summaryJson(history, run)));
    else if (runs.length === 0) printError(`there are no runs in the store ${history.store.root}`);
    else
      print(aligned([["RUN", "STATE", "STARTED", "TOOK", "RAN", "CACHED", "FAILED", "COMMAND"], ...rows]).join("\n"));
    return EXIT.done;
  });

export const RUNS: Command = defineCommand(SYNTAX, runsCommand);
