import type { CommandEntry } from "../cli/command.ts";

/** Every command, under its heading in `millrace --help`. Each is loaded when called, so that none slows another's start. */
export const COMMAND_GROUPS: Readonly<Record<string, readonly CommandEntry[]>> = {
  "Run programs": [
    {
      name: "run",
      summary: "Run a program and print its Main",
      load: async () => (await import("./run/command.ts")).RUN,
    },
    {
      name: "resume",
      summary: "Run again with a run's file, working directory, params and options",
      load: async () => (await import("./resume/command.ts")).RESUME,
    },
    {
      name: "batch",
      aliases: ["runbatch"],
      summary: "Run a program once for each row of a sheet",
      load: async () => (await import("./batch.ts")).BATCH,
    },
    {
      name: "test",
      summary: "Evaluate every exported bool whose name starts with Test",
      load: async () => (await import("./test.ts")).TEST,
    },
    {
      name: "digest",
      summary: "Run a program and print only its value digest",
      load: async () => (await import("./digest.ts")).DIGEST,
    },
  ],
  "Look into runs": [
    {
      name: "runs",
      summary: "List runs, the newest first",
      load: async () => (await import("./runs.ts")).RUNS,
    },
    {
      name: "inspect",
      summary: "Show a run, task, value or file, and where it came from",
      load: async () => (await import("./inspect/command.ts")).INSPECT,
    },
    {
      name: "why",
      summary: "Say why each task ran: what differed from its nearest earlier task",
      load: async () => (await import("./why.ts")).WHY,
    },
    {
      name: "logs",
      summary: "Show what tasks printed, cached and failed ones too",
      load: async () => (await import("./logs.ts")).LOGS,
    },
    {
      name: "usage",
      summary: "Show the time and memory that tasks used, and suggest what to reserve",
      load: async () => (await import("./usage/command.ts")).USAGE,
    },
    {
      name: "cat",
      summary: "Write a file's content to stdout",
      load: async () => (await import("./cat.ts")).CAT,
    },
    {
      name: "export",
      summary: "Write a value to a folder, as ordinary files",
      load: async () => (await import("./export.ts")).EXPORT,
    },
    {
      name: "graph",
      summary: "Print a run's task graph",
      load: async () => (await import("./graph.ts")).GRAPH,
    },
    {
      name: "report",
      summary: "Write a run as one HTML page that works offline",
      load: async () => (await import("./report/command.ts")).REPORT,
    },
    {
      name: "shell",
      summary: "Open a shell where a task ran, with its inputs in place",
      load: async () => (await import("./shell.ts")).SHELL,
    },
  ],
  "Write programs": [
    {
      name: "check",
      summary: "Parse and type-check programs, and run nothing",
      load: async () => (await import("./check.ts")).CHECK,
    },
    {
      name: "fmt",
      summary: "Format programs in place",
      load: async () => (await import("./fmt.ts")).FMT,
    },
    {
      name: "doc",
      summary: "Show the documentation of a module, a function or a builtin",
      load: async () => (await import("./doc.ts")).DOC,
    },
    {
      name: "repl",
      summary: "Evaluate declarations and expressions interactively, with the cache",
      load: async () => (await import("./repl/command.ts")).REPL,
    },
    {
      name: "completion",
      summary: "Print a script that completes commands, options and params",
      load: async () => (await import("./completion.ts")).completionOf(COMMANDS),
    },
  ],
  "Keep the store": [
    {
      name: "gc",
      summary: "Free space in the store",
      load: async () => (await import("./gc.ts")).GC,
    },
    {
      name: "verify",
      summary: "Hash every object, and set the damaged ones aside",
      load: async () => (await import("./verify.ts")).VERIFY,
    },
  ],
};

export const COMMANDS: readonly CommandEntry[] = Object.values(COMMAND_GROUPS).flat();
