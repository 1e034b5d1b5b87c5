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
    if (words[0] !== undefined && !words[0].startsWith("-")) return dispatch([words[0], "--help"]);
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

/** An error may come before the command line is parsed, and is printed as JSON all the same. */
function asksForJson(words: readonly string[]): boolean {
  const last = words.findLast((word) => /^--(no-json|json(=.*)?)$/.test(word));
  return last === "--json" || textToBool(last?.split("=")[1] ?? "false") === true;
}

watchStdout();
// Work goes on when nobody reads its progress any more.
process.stderr.on("error", () => {});

const words = process.argv.slice(2);
// `watchStdout` reports a failed write, and sets the exit code for it.
const fail = (error: unknown): number =>
  isStdoutError(error) ? EXIT.done : reportError(error, asksForJson(words), ["run", "resume"].includes(words[0] ?? ""));
process.on("uncaughtException", (error) => process.exit(fail(error)));

dispatch(words)
  .catch(fail)
  .then((code) => {
    process.exitCode = code;
  });
