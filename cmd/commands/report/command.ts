import { writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { makeFolders } from "../../../exec/files/make-folders.ts";
import { type Command, defineCommand } from "../../cli/command.ts";
import { EXIT } from "../../cli/errors.ts";
import { JSON_OPTION, STORE_OPTION, text } from "../../cli/options.ts";
import { RUN_REFERENCE, resolveRun, withHistory } from "../../cli/references.ts";
import type { Arguments, Syntax } from "../../cli/syntax.ts";
import { printError, printJson } from "../../output/terminal.ts";
import { reportPage } from "./page.ts";

const SYNTAX = {
  operands: { ref: RUN_REFERENCE },
  options: {
    out: text("FILE.html", "Where to write it; by default report.html", "o"),
    store: STORE_OPTION,
    json: JSON_OPTION,
  },
  examples: [["report -o run.html", "The result, graph, timeline, reasons and logs of the last run"]],
} satisfies Syntax;

const reportCommand = ({ ref, out = "report.html", store, json }: Arguments<typeof SYNTAX>): Promise<number> =>
  withHistory(store, (history) => {
    const run = resolveRun(history, ref);
    const page = reportPage(history, run);
    makeFolders(dirname(out));
    writeFileSync(out, page);
    if (json) printJson({ run: run.summary.id, out: resolve(out) });
    else printError(`wrote the report of run ${run.summary.id} to ${out}`);
    return EXIT.done;
  });

export const REPORT: Command = defineCommand(SYNTAX, reportCommand);
