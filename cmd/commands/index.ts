import { type Command, command } from "../cli/command.ts";
import { GC, VERIFY } from "../syntax/keeping.ts";
import { CAT, EXPORT, GRAPH, INSPECT, LOGS, REPORT, RUNS, SHELL, WHY } from "../syntax/looking.ts";
import { BATCH, DIGEST, RESUME, RUN, TEST } from "../syntax/running.ts";
import { CHECK, COMPLETION, DOC, FMT, REPL } from "../syntax/writing.ts";

/**
 * Every command, under its heading in `millrace --help`. Each imports its code when called, so that none pays for
 * loading another. Those that take a program's params read their own words.
 */
export const COMMAND_GROUPS: Readonly<Record<string, readonly Command[]>> = {
  "Run programs": [
    { ...RUN, run: async (words) => (await import("./run/evaluate.ts")).evaluateCommand("run", words) },
    command(RESUME, async () => (await import("./resume/command.ts")).resumeCommand),
    { ...BATCH, run: async (words) => (await import("./batch.ts")).batchCommand(words) },
    command(TEST, async () => (await import("./test.ts")).testCommand),
    { ...DIGEST, run: async (words) => (await import("./run/evaluate.ts")).evaluateCommand("digest", words) },
  ],
  "Look into runs": [
    command(RUNS, async () => (await import("./runs.ts")).runsCommand),
    command(INSPECT, async () => (await import("./inspect/command.ts")).inspectCommand),
    command(WHY, async () => (await import("./why.ts")).whyCommand),
    command(LOGS, async () => (await import("./logs.ts")).logsCommand),
    command(CAT, async () => (await import("./export.ts")).catCommand),
    command(EXPORT, async () => (await import("./export.ts")).exportCommand),
    command(GRAPH, async () => (await import("./graph.ts")).graphCommand),
    command(REPORT, async () => (await import("./report/command.ts")).reportCommand),
    command(SHELL, async () => (await import("./shell.ts")).shellCommand),
  ],
  "Write programs": [
    command(CHECK, async () => (await import("./check.ts")).checkCommand),
    command(FMT, async () => (await import("./fmt.ts")).fmtCommand),
    command(DOC, async () => (await import("./doc.ts")).docCommand),
    { ...REPL, run: async (words) => (await import("./repl/command.ts")).replCommand(words) },
    {
      ...COMPLETION,
      run: async (words) => (await import("./completion.ts")).completionCommand(words, COMMANDS),
    },
  ],
  "Keep the store": [
    command(GC, async () => (await import("./gc.ts")).gcCommand),
    command(VERIFY, async () => (await import("./gc.ts")).verifyCommand),
  ],
};

export const COMMANDS: readonly Command[] = Object.values(COMMAND_GROUPS).flat();
