/** The commands that look after a store. */
import type { Syntax } from "../cli/command.ts";
import { flag, JSON_OPTION, parsed, STORE_OPTION } from "../cli/options.ts";
import { parseCount, parseDuration, parseSize } from "../cli/units.ts";

export const GC = {
  name: "gc",
  summary: "Free space in the store",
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

export const VERIFY = {
  name: "verify",
  summary: "Hash every object, and set the damaged ones aside",
  operands: {},
  options: { store: STORE_OPTION, json: JSON_OPTION },
  examples: [["verify", "Exit with 1 if anything was damaged or could not be read"]],
} satisfies Syntax;
