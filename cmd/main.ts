import { errorCode, systemReason } from "../exec/files/errors.ts";
import manifest from "../package.json" with { type: "json" };
import { suggestion } from "../values/spelling.ts";
import { COMMAND_GROUPS, COMMANDS } from "./commands.ts";
import { EXIT, UsageError } from "./errors.ts";
import { reportError } from "./report-error.ts";
import { print, shellWord, tell } from "./terminal.ts";

async function dispatch([name, ...words]: readonly string[]): Promise<number> {
  if (name === "--version") {
    print(manifest.version);
    return EXIT.done;
  }
  if (name === undefined || ["help", "--help", "-h"].includes(name)) {
    if (words[0] !== undefined && !words[0].startsWith("-")) return dispatch([words[0], "--help"]);
    return (await import("./help.ts")).showOverview(COMMAND_GROUPS);
  }
  const command = COMMANDS.find((each) => each.name === name || each.aliases?.includes(name));
  if (command === undefined) throw unknownCommand(name);
  return command.run(words);
}

function unknownCommand(name: string): UsageError {
  if (name.startsWith("-")) return new UsageError(`the command comes before ${name}; see millrace --help`);
  if (name.endsWith(".rf")) return new UsageError(`to run a program, use: millrace run ${shellWord(name)}`);
  const near = suggestion(
    name,
    COMMANDS.map((each) => each.name),
  );
  return new UsageError(`there is no command ${JSON.stringify(name)}${near || "; see millrace --help"}`);
}

process.stdout.on("error", (error) => {
  if (errorCode(error) === "EPIPE") process.exit();
  tell(`millrace: cannot write the result: ${systemReason(error)}`);
  process.exit(EXIT.failed);
});
// Work goes on when nobody reads its progress any more.
process.stderr.on("error", () => {});

const words = process.argv.slice(2);
const fail = (error: unknown): number =>
  reportError(error, words.includes("--json"), ["run", "resume"].includes(words[0] ?? ""));
process.on("uncaughtException", (error) => process.exit(fail(error)));

dispatch(words)
  .catch(fail)
  .then((code) => {
    process.exitCode = code;
  });
