import { explainRun } from "../../exec/history/explain.ts";
import { matchesOf, resolveReference } from "../../exec/history/references.ts";
import type { TaskKey } from "../../exec/task.ts";
import { plural } from "../../util/words.ts";
import type { Arguments } from "../cli/command.ts";
import { EXIT } from "../cli/errors.ts";
import { runOf, withHistory } from "../cli/references.ts";
import { explanationJson, reasonLines } from "../output/reasons.ts";
import { print, printJson, sanitize } from "../output/terminal.ts";
import type { WHY } from "../syntax/looking.ts";

export const whyCommand = ({ ref = "last", store, json }: Arguments<typeof WHY>): Promise<number> =>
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
