import { resolveReference } from "../../../exec/history/references.ts";
import type { Arguments } from "../../cli/command.ts";
import { EXIT } from "../../cli/errors.ts";
import { valueAt, withHistory } from "../../cli/references.ts";
import type { View } from "../../output/tables.ts";
import { print, printJson, sanitize } from "../../output/terminal.ts";
import type { INSPECT } from "../../syntax/looking.ts";
import { viewRun } from "./view-run.ts";
import { viewTask } from "./view-task.ts";
import { viewContent, viewValue } from "./view-value.ts";

export const inspectCommand = ({
  ref = "last",
  path: given,
  store,
  json,
}: Arguments<typeof INSPECT>): Promise<number> =>
  withHistory(store, (history) => {
    // A path alone is a path into the last run.
    const [reference, path] = given === undefined && /^[.[]/.test(ref) ? ["last", ref] : [ref, given];
    const referent = resolveReference(history, reference);
    let view: View;
    if (referent.kind === "value" || path !== undefined)
      view = viewValue(history, valueAt(history, referent, path), "run" in referent ? referent.run : undefined);
    else if (referent.kind === "run") view = viewRun(history, referent.run);
    else view = referent.kind === "task" ? viewTask(history, referent) : viewContent(history, referent.id);
    if (json) printJson(view.json);
    else print(sanitize(view.lines.join("\n")));
    return EXIT.done;
  });
