import { type Command, command } from "./command.ts";
import { GC, VERIFY } from "./syntax/keeping.ts";
import { CAT, EXPORT, GRAPH, INSPECT, LOGS, REPORT, RUNS, SHELL, WHY } from "./syntax/looking.ts";
import { BATCH, DIGEST, RESUME, RUN, TEST } from "./syntax/running.ts";
import { CHECK, COMPLETION, DOC, FMT, REPL } from "./syntax/writing.ts";

/**
 * Every command, under its heading in `millrace --help`. Each imports its code when called, so that none pays for
 * loading another. Those that take a program's params read their own words.
 */
export const COMMAND_GROUPS: Readonly<Record<string, readonly Command[]>> = {
  "Run programs": [
    { ...RUN, run: async (words) => (await import("./run/evaluate.ts")).evaluateCommand("run", words) },
    command(RESUME, async () => (await import("./run/resume.ts")).resumeCommand),
    { ...BATCH, run: async (words) => (await import("./run/batch.ts")).batchCommand(words) },
    command(TEST, async () => (await import("./run/test.ts")).testCommand),
    { ...DIGEST, run: async (words) => (await import("./run/evaluate.ts")).evaluateCommand("digest", words) },
  ],
  "Look into runs": [
    command(RUNS, async () => (await import("./looking/runs.ts")).runsCommand),
    command(INSPECT, async () => (await import("./looking/inspect.ts")).inspectCommand),
    command(WHY, async () => (await import("./looking/why.ts")).whyCommand),
    command(LOGS, async () => (await import("./looking/logs.ts")).logsCommand),
    command(CAT, async () => (await import("./looking/content.ts")).catCommand),
    command(EXPORT, async () => (await import("./looking/content.ts")).exportCommand),
    command(GRAPH, async () => (await import("./looking/graph.ts")).graphCommand),
    command(REPORT, async () => (await import("./report/command.ts")).reportCommand),
    command(SHELL, async () => (await import("./looking/shell.ts")).shellCommand),
  ],
  "Write programs": [
    command(CHECK, async () => (await import("./writing/check.ts")).checkCommand),
    command(FMT, async () => (await import("./writing/fmt.ts")).fmtCommand),
    command(DOC, async () => (await import("./writing/doc.ts")).docCommand),
    { ...REPL, run: async (words) => (await import("./writing/repl.ts")).replCommand(words) },
    {
      ...COMPLETION,
      run: async (words) => (await import("./writing/completion.ts")).completionCommand(words, COMMANDS),
    },
  ],
  "Keep the store": [
    command(GC, async () => (await import("./keeping/upkeep.ts")).gcCommand),
    command(VERIFY, async () => (await import("./keeping/upkeep.ts")).verifyCommand),
  ],
};

export const COMMANDS: readonly Command[] = Object.values(COMMAND_GROUPS).flat();
