import { explainRun, wasSkipped, withCauses } from "../../exec/history/explain.ts";
import { matchesOf, resolveReference } from "../../exec/history/references.ts";
import { sanitize } from "../../util/terminal-text.ts";
import { plural } from "../../util/words.ts";
import { type Command, defineCommand } from "../cli/command.ts";
import { EXIT } from "../cli/errors.ts";
import { JSON_OPTION, STORE_OPTION } from "../cli/options.ts";
import { runOf, withHistory } from "../cli/references.ts";
import type { Arguments, Syntax } from "../cli/syntax.ts";
import { optional } from "../cli/syntax.ts";
import { explanationLines } from "../output/explanations.ts";
import { explanationJson } from "../output/reasons.ts";
import { print, printJson } from "../output/terminal.ts";

const SYNTAX = {
  operands: { ref: optional("REF", "A run, or a task's name or key; by default the last run") },
  options: { store: STORE_OPTION, json: JSON_OPTION },
  examples: [["why", "Root causes first, with their consequences under them"]],
} satisfies Syntax;

const whyCommand = ({ ref = "last", store, json }: Arguments<typeof SYNTAX>): Promise<number> =>
  withHistory(store, (history) => {
    // A name stands for all tasks of that name in the last run that had any.
    const named = matchesOf(history, ref).flatMap((match) => (match.kind === "task" && match.run ? match : []));
    const referent = named[0] ?? resolveReference(history, ref);
    const run = runOf(history, referent);
    const all = explainRun(history, run);
    const explanations = referent.kind === "task" ? withCauses(all, [referent.id, ...named.map(({ id }) => id)]) : all;
    const { id, counts } = run.summary;
    const nothing =
      referent.kind === "task"
        ? `${ref} was ${wasSkipped(run.task(referent.id)) ? "skipped" : "cached"} in run ${id}`
        : `nothing ran in run ${id}: ${plural(counts.cached, "task")} cached`;
    if (json) printJson({ run: id, tasks: explanations.map(explanationJson) });
    else print(explanations.length > 0 ? sanitize(explanationLines(explanations).join("\n")) : nothing);
    return EXIT.done;
  });

export const WHY: Command = defineCommand(SYNTAX, whyCommand);
