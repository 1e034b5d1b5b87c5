import { resolveReference } from "../../../exec/history/references.ts";
import { sanitize } from "../../../util/terminal-text.ts";
import { type Command, defineCommand } from "../../cli/command.ts";
import { EXIT } from "../../cli/errors.ts";
import { JSON_OPTION, STORE_OPTION } from "../../cli/options.ts";
import { ANY_REFERENCE, VALUE_PATH, valueAt, withHistory } from "../../cli/references.ts";
import type { Arguments, Syntax } from "../../cli/syntax.ts";
import { optional } from "../../cli/syntax.ts";
import type { View } from "../../output/tables.ts";
import { print, printJson } from "../../output/terminal.ts";
import { viewRun } from "./view-run.ts";
import { viewTask } from "./view-task.ts";
import { viewContent, viewValue } from "./view-value.ts";

const SYNTAX = {
  operands: { ref: optional("REF", ANY_REFERENCE), path: VALUE_PATH },
  options: { store: STORE_OPTION, json: JSON_OPTION },
  examples: [
    ["inspect", "The last run"],
    ["inspect last '.bams[0]'", "One file of its result, back to your own files"],
  ],
} satisfies Syntax;

const inspectCommand = ({ ref = "last", path: given, store, json }: Arguments<typeof SYNTAX>): Promise<number> =>
  withHistory(store, (history) => {
    // A path alone is a path into the last run.
    const isPathAlone = given === undefined && /^[.[]/.test(ref);
    const path = isPathAlone ? ref : given;
    const referent = resolveReference(history, isPathAlone ? "last" : ref);
    let view: View;
    if (referent.kind === "value" || path !== undefined)
      view = viewValue(history, valueAt(history, referent, path), "run" in referent ? referent.run : undefined);
    else if (referent.kind === "run") view = viewRun(history, referent.run);
    else view = referent.kind === "task" ? viewTask(history, referent) : viewContent(history, referent.id);
    if (json) printJson(view.json);
    else print(sanitize(view.lines.join("\n")));
    return EXIT.done;
  });

export const INSPECT: Command = defineCommand(SYNTAX, inspectCommand);
