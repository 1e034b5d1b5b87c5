/** Shows how a script failed: at which command, with what on stderr, and what to try. */
import type { FailedCommand, TaskError } from "../../exec/failure.ts";
import { showPosition } from "../../exec/task.ts";
import { sanitize } from "../../util/terminal-text.ts";
import { abridged } from "../../util/words.ts";

const LINES_SHOWN = 4;
const WIDEST_LINE = 200;

export function showCommand({ position, text, status }: FailedCommand): string[] {
  const lines = text.split("\n").map((line, at) => (at > 0 ? "  " : "") + abridged(sanitize(line.trim()), WIDEST_LINE));
  const shown = lines.length > LINES_SHOWN ? [...lines.slice(0, LINES_SHOWN - 1), "  …"] : lines;
  return [`${showPosition(position)}: this command gave code ${status}:`, ...shown.map((line) => `  ${line}`)];
}

const BY_STATUS: Readonly<Record<number, string>> = {
  126: "126 means that bash found the program, and could not run it",
  127: "127 means that a program was not found; install it, or name its path in the exec's tools",
  132: "132 is SIGILL: the program was built for another processor",
  134: "134 is SIGABRT: the program gave up, often for lack of memory",
  137: "137 is SIGKILL, most often from the system when memory runs out; try a larger mem",
  139: "139 is SIGSEGV: the program crashed",
  141: "141 is SIGPIPE, a broken pipe: a later command, such as head, stopped reading.\nScripts run with pipefail, so that is a failure; to allow it, write { COMMAND || test $? = 141; } | head",
  153: "153 is SIGXFSZ: a file grew past the limit that ulimit -f shows",
};

/** Commands for which status 1 is an answer, and no error. */
const ANSWERS: readonly (readonly [command: RegExp, meaning: string])[] = [
  [/^(\w+="?\$\(\s*)?(z|e|f)?grep\s[^|;&]*$/, "grep gives 1 when it finds nothing"],
  [/^(diff|cmp)\s/, "it gives 1 when the files differ"],
  [/^(\(\(|let\s)/, "arithmetic gives 1 when its value is 0"],
];

/** `command` is the one that failed, if it is known, and `scriptStatus` is that of the whole script. */
function adviceOnStatus(scriptStatus: number, command: FailedCommand | undefined): string | undefined {
  const answer = command?.status === 1 ? ANSWERS.find(([pattern]) => pattern.test(command.text)) : undefined;
  if (answer) return `${answer[1]}, and a script stops at any failure; to go on, write { COMMAND || test $? = 1; }`;
  return BY_STATUS[command?.status ?? scriptStatus];
}

/** Words that the system and the common language runtimes print, and what to do about each. */
const BY_STDERR: readonly (readonly [words: RegExp, advice: string])[] = [
  [
    /argument list too long/i,
    `the system limits the size of a program's arguments, but not of printf's, so write one of these:
  printf '%s\\0' {{files}} | xargs -0 cat > {{out}}
  printf '%s\\n' {{files}} > list.txt    # for a tool that reads a list of paths`,
  ],
  [/no space left on device|disk quota exceeded/i, "a disk is full; if it is the store's, millrace gc frees space"],
  [
    /bad_alloc|MemoryError|cannot allocate (memory|vector)|out of memory/i,
    "it seems to have run out of memory; try a larger mem, and raise any limit that the script gives the tool",
  ],
];

export function showDetails({ failure, details: { command, stderrTail } }: TaskError): string[] {
  const lines = command ? showCommand(command) : [];
  const onStatus = failure.kind === "exit" ? adviceOnStatus(failure.status, command) : undefined;
  if (onStatus) lines.push(onStatus);
  if (stderrTail !== "") lines.push("its stderr ends:", stderrTail.replace(/^/gm, "  "));
  for (const [words, advice] of BY_STDERR) if (words.test(stderrTail)) lines.push(advice);
  return lines.flatMap((text) => text.split("\n"));
}
