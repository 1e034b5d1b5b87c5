import { explainRun } from "../../exec/history/explain.ts";
import { matchesOf, resolveReference } from "../../exec/history/references.ts";
import type { TaskKey } from "../../exec/task.ts";
import { sanitize } from "../../util/terminal-text.ts";
import { plural } from "../../util/words.ts";
import { type Command, defineCommand } from "../cli/command.ts";
import { EXIT } from "../cli/errors.ts";
import { JSON_OPTION, STORE_OPTION } from "../cli/options.ts";
import { runOf, withHistory } from "../cli/references.ts";
import type { Arguments, Syntax } from "../cli/syntax.ts";
import { optional } from "../cli/syntax.ts";
import { explanationJson, reasonLines } from "../output/reasons.ts";
import { print, printJson } from "../output/terminal.ts";

const SYNTAX = {
  operands: { ref: optional("REF", "A run, or a task's name or key; by default the last run") },
  options: { store: STORE_OPTION, json: JSON_OPTION },
  examples: [["why", "Root causes first, with their consequences under them"]],
} satisfies Syntax;

const whyCommand = ({ ref = "last", store, json }: Arguments<typeof SYNTAX>): Promise<number> =>
  withHistory(store, (history) => {
    const named = matchesOf(history, ref).filter((match) => match.kind === "task" && match.run);
    const referent = named[0] ?? resolveReference(history, ref);
    const run = runOf(history, referent);
    let explanations = explainRun(history, run);
    if (referent.kind === "task") {
      // Those tasks, and all that led to them. A cause comes before its consequences.
      const wanted = new Set<TaskKey | string>([referent, ...named].map(({ id }) => id));
      for (const { key, after } of explanations.toReversed())
        if (wanted.has(key)) for (const cause of after) wanted.add(cause);
      explanations = explanations.filter(({ key }) => wanted.has(key));
    }
    const { id, counts } = run.summary;
    const nothing =
      referent.kind === "task"
        ? `${ref} was cached in run ${id}`
        : `nothing ran in run ${id}: ${plural(counts.cached, "task")} cached`;
    if (json) printJson({ run: id, tasks: explanations.map(explanationJson) });
    else print(explanations.length > 0 ? sanitize(reasonLines(explanations).join("\n")) : nothing);
    return EXIT.done;
  });

export const WHY: Command = defineCommand(SYNTAX, whyCommand);
