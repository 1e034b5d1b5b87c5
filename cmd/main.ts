import manifest from "../package.json" with { type: "json" };
import { shellQuote } from "../util/shell.ts";
import { suggestion } from "../util/spelling.ts";
import { textToBool } from "../values/scalars.ts";
import { EXIT, UsageError } from "./cli/errors.ts";
import { findListing } from "./cli/syntax.ts";
import { COMMAND_GROUPS, COMMANDS } from "./commands/index.ts";
import { reportError } from "./output/errors.ts";
import { isStdoutError, watchStdout } from "./output/stdout.ts";
import { print } from "./output/terminal.ts";

async function dispatch([name, ...words]: readonly string[]): Promise<number> {
  if (name === "--version") {
    print(manifest.version);
    return EXIT.done;
  }
  if (name === undefined || ["help", "--help", "-h"].includes(name)) {
    const [topic] = words;
    if (topic !== undefined && !topic.startsWith("-")) return dispatch([topic, "--help"]);
    return (await import("./cli/help.ts")).showOverview(COMMAND_GROUPS);
  }
  const entry = findListing(COMMANDS, name);
  if (entry === undefined) throw unknownCommand(name);
  return (await entry.load()).run(words, entry);
}

function unknownCommand(name: string): UsageError {
  if (name.startsWith("-")) return new UsageError(`the command comes before ${name}; see millrace --help`);
  if (name.endsWith(".rf")) return new UsageError(`to run a program, use: millrace run ${shellQuote(name)}`);
  const near = suggestion(
    name,
    COMMANDS.map((each) => each.name),
  );
  return new UsageError(`there is no command ${JSON.stringify(name)}${near || "; see millrace --help"}`);
}

/** Looks for `--json` without the parser, because an error must be printed as JSON even if parsing is what failed. */
function asksForJson(words: readonly string[]): boolean {
  const last = words.findLast((word) => /^--(no-json|json(=.*)?)$/.test(word));
  const value = last?.split("=")[1];
  return value === undefined ? last === "--json" : textToBool(value) === true;
}

watchStdout();
// A run goes on even if stderr is closed and nobody reads its progress.
process.stderr.on("error", () => {});

const words = process.argv.slice(2);

/** Reports an error, and returns the exit code for it. */
function fail(error: unknown): number {
  // `watchStdout` reports a failed write, and sets the exit code for it.
  if (isStdoutError(error)) return EXIT.done;
  const isRun = words[0] === "run" || words[0] === "resume";
  return reportError(error, asksForJson(words), isRun);
}

process.on("uncaughtException", (error) => process.exit(fail(error)));

dispatch(words)
  .catch(fail)
  .then((code) => {
    process.exitCode = code;
  });
