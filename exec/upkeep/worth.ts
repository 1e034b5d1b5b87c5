/** What each object is to the recorded runs, which decides how soon `gc` lets it go. */
import type { ContentHash } from "../../values/file.ts";
import { contentsOf, filesOf } from "../../values/parts.ts";
import type { History } from "../history/history.ts";
import { Run, type RunSummary } from "../history/run.ts";
import { outputBlobs, type TaskResult } from "../store/result.ts";

/** In the order in which they go. The last two never do. */
export const ROLES = ["unused", "input", "intermediate", "log", "unfinished", "result", "latest", "live"] as const;

export type Role = (typeof ROLES)[number];

export interface Worth {
  readonly role: Role;
  /** The start of the last run that used it. */
  readonly usedAt: number;
}

/** `runs` are those that stay recorded, newest first. An object that is not in the answer is unused. */
export function appraise(history: History, runs: readonly RunSummary[]): Map<string, Worth> {
  const worths = new Map<string, Worth>();
  const [programsSeen, programsDone] = [new Set<string>(), new Set<string>()];
  for (const summary of runs) {
    const { program, state, startedAt, command } = summary;
    // Not through `history`, which would keep every run in memory.
    const run = new Run(history.store, summary);
    const note = (hash: string, role: Role): void => {
      const known = worths.get(hash);
      const isHigher = !known || ROLES.indexOf(role) > ROLES.indexOf(known.role);
      if (isHigher) worths.set(hash, { role: state === "running" ? "live" : role, usedAt: known?.usedAt ?? startedAt });
      else if (state === "running") worths.set(hash, { role: "live", usedAt: startedAt });
    };
    // A look at one expression does not replace the pipeline's own result.
    const pipeline = JSON.stringify([program, run.start.expression, command === "digest" ? "run" : command]);
    const isResumable = state !== "done" && !programsSeen.has(pipeline);
    const final: Role = state === "done" && !programsDone.has(pipeline) ? "latest" : "result";
    programsSeen.add(pipeline);
    if (state === "done") programsDone.add(pipeline);

    const trees = new Set<string>();
    for (const { inputs, attempts = [] } of run.tasks) {
      for (const { hash, files } of inputs)
        if (files === undefined) note(hash, "input");
        else trees.add(hash);
      for (const log of attempts.flatMap(({ stdout, stderr }) => [stdout, stderr])) if (log) note(log[0], "log");
    }
    for (const tree of trees) for (const [, hash] of history.tree(tree) ?? []) note(hash, "input");
    for (const result of resultsOf(history, run)) {
      for (const [hash] of outputBlobs(result)) note(hash, isResumable ? "unfinished" : "intermediate");
      for (const log of [result.stdout, result.stderr]) if (log) note(log[0], "log");
    }
    for (const hash of run.reads) note(hash, final);
    for (const [hash, isInput] of finalFiles(run)) note(hash, isInput ? "input" : final);
  }
  return worths;
}

function resultsOf({ store }: History, run: Run): TaskResult[] {
  const sql = "SELECT result FROM results WHERE key IN (SELECT value FROM json_each(?))";
  return store.index
    .rows<[string]>(sql, JSON.stringify(run.tasks.map(({ key }) => key)))
    .map(([text]) => store.index.parse<TaskResult>(text));
}

function finalFiles(run: Run): [hash: ContentHash, isInput: boolean][] {
  const result = run.result();
  return (result ? contentsOf(result) : [])
    .flatMap(filesOf)
    .map(({ hash, origin }) => [hash, origin?.kind === "local"]);
}
