import { collect } from "../../exec/gc/collect.ts";
import { ROLES, type Role } from "../../exec/gc/retention.ts";
import { parseCount, parseDuration, parseSize } from "../../util/units.ts";
import { formatSize, plural, someOf } from "../../util/words.ts";
import { type Command, defineCommand } from "../cli/command.ts";
import { EXIT } from "../cli/errors.ts";
import { withStore } from "../cli/open-store.ts";
import { flag, JSON_OPTION, parsed, STORE_OPTION } from "../cli/options.ts";
import type { Arguments, Syntax } from "../cli/syntax.ts";
import { showAmount } from "../output/amount.ts";
import { aligned, print, printJson, warn } from "../output/terminal.ts";

const SYNTAX = {
  details:
    "With no option it drops copies of inputs and the intermediates of finished runs, except those that several " +
    "tasks share. Every task stays cached, and the latest result of each program is kept for as long as its run is recorded.",
  operands: {},
  options: {
    maxSize: parsed("SIZE", "Drop objects, the least precious first, until they fit", parseSize),
    olderThan: parsed("DURATION", "Drop what no run has used for this long, such as 30d", parseDuration),
    keepRuns: parsed("N", "Forget all but the last N runs, and drop what only the others used", parseCount(0)),
    dryRun: flag("Only say what would go", "n"),
    store: STORE_OPTION,
    json: JSON_OPTION,
  },
  examples: [["gc --max-size 50G", "Shrink the store to 50 GiB"]],
} satisfies Syntax;

const ROLE_NAMES: Partial<Record<Role, string>> = {
  unused: "used by no recorded run",
  input: "copies of inputs",
  intermediate: "intermediates",
  shared: "outputs that several tasks share",
  log: "logs",
  unfinished: "outputs of unfinished runs",
  result: "results of older runs",
};

async function gcCommand(args: Arguments<typeof SYNTAX>): Promise<number> {
  const { dryRun, maxSize = Infinity } = args;
  const collected = await withStore(args.store, dryRun ? "read" : "write", (store) => collect(store, args));
  const { freed, freedByRole, kept, failedAttempts, runsForgotten, skipped } = collected;
  if (skipped.length > 0) {
    const named = skipped.map(({ path, problem }) => `${path} (${problem})`);
    warn(`left alone: ${someOf(named, 3)}`);
  } else if (kept.bytes > maxSize) {
    warn(
      `${formatSize(kept.bytes)} must stay: it is each program's latest result, or in use. --keep-runs 0 lets the results go too`,
    );
  }
  const roles = ROLES.flatMap((role) =>
    freedByRole[role] ? [[ROLE_NAMES[role] ?? role, showAmount(freedByRole[role])]] : [],
  );
  if (failedAttempts.folders > 0)
    roles.push([
      "failed attempts",
      `${formatSize(failedAttempts.bytes)} in ${plural(failedAttempts.folders, "folder")}`,
    ]);
  const forgot = runsForgotten > 0 ? [`${dryRun ? "would forget" : "forgot"} ${plural(runsForgotten, "run")}`] : [];
  if (args.json) printJson({ dryRun, ...collected });
  else
    print(
      [
        `${dryRun ? "would free" : "freed"} ${showAmount(freed)}`,
        ...aligned(roles, "  "),
        ...forgot,
        `${dryRun ? "would keep" : "kept"} ${showAmount(kept)}`,
      ].join("\n"),
    );
  return EXIT.done;
}

export const GC: Command = defineCommand(SYNTAX, gcCommand);
