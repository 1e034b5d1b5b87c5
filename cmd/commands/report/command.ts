import { writeFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { makeFolders } from "../../../exec/files/make-folders.ts";
import type { Arguments } from "../../cli/command.ts";
import { EXIT } from "../../cli/errors.ts";
import { resolveRun, withHistory } from "../../cli/references.ts";
import { printError, printJson } from "../../output/terminal.ts";
import type { REPORT } from "../../syntax/looking.ts";
import { reportPage } from "./page.ts";

export const reportCommand = ({ ref, out = "report.html", store, json }: Arguments<typeof REPORT>): Promise<number> =>
  withHistory(store, (history) => {
    const run = resolveRun(history, ref);
    const page = reportPage(history, run);
    makeFolders(dirname(out));
    writeFileSync(out, page);
    if (json) printJson({ run: run.summary.id, out: resolve(out) });
    else printError(`wrote the report of run ${run.summary.id} to ${out}`);
    return EXIT.done;
  });
