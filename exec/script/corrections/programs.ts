/** Tells from a script's text whether it may run git, or leave a process writing after bash has ended. */
import type { Hole } from "../../task.ts";
import { parseBash } from "../bash/parser.ts";
import {
  type Command,
  enclosing,
  inFunction,
  literalText,
  type Part,
  runsWith,
  type Scope,
  type Syntax,
  scopesApart,
  spotsIn,
  type Word,
} from "../bash/syntax.ts";
import { argumentsOf, fillIn, withoutPrefixes } from "../strings.ts";

type Holes = readonly Hole<unknown>[];

/** `git`, `/usr/bin/git` and `git-lfs`, but not `github.com`, `.git` or `git://`. */
export const GIT = /(?<![\w.])(?<!\w-|--)git(?![\w./:@+=])/;
/** Matches any text that could start something in the background, and much that does not. */
export const BACKGROUND = /(?<![&<>|])&(?![&>])|[<>]\(|\b(coproc|setsid|nohup|disown|daemon|daemonize|screen|tmux)\b/;

/** Programs that never run their arguments or their input. */
const RUNS_NOTHING =
  /^(echo|printf|cat|[ef]?grep|ls|cd|mkdir|touch|cp|mv|rm|ln|tee|head|tail|cut|tr|sort|uniq|wc|which|test|\[\[?|:|true)$/;
const DETACHES = /^(setsid|nohup|disown|daemon|daemonize|start-stop-daemon|screen|tmux)$/;
/** Programs that run a command given in their arguments. */
const WRAPS = /^(env|exec|time|timeout|nice|ionice|stdbuf|sudo|xargs|find|flock|taskset|conda|mamba|micromamba|)$/;
const RUNS_SHELL_CODE = /^((ba|da|k|z)?sh|eval|trap|parallel|su|flock|source|\.)$/;
const WRITES_FILES = /^(tee|cp|mv|dd|touch|install|rsync|split|csplit|sponge|tar|unzip|wget)$/;
const MAX_NESTED_SHELLS = 4;

const baseName = (path: string): string => path.slice(path.lastIndexOf("/") + 1);

const textsOf = (parts: readonly Part[], holes: Holes): string[] => fillIn(parts, holes).map(({ text }) => text);

const wordsIn = ({ words }: Command, holes: Holes): string[] =>
  withoutPrefixes(argumentsOf(words, holes)).map(({ text }) => text);

/** The here-strings and here-documents that a command reads. */
const inputsOf = ({ redirections }: Command, holes: Holes): string[] =>
  redirections.flatMap(({ operator, target }) => (operator.startsWith("<<") ? textsOf(target, holes) : []));

/** The name of the command's program, and of those that it may run in turn, as `env` does. */
function programsOf(command: Command, holes: Holes): string[] {
  const names = wordsIn(command, holes).map(baseName);
  // As an argument, `.` is a folder and not the builtin.
  return names[0] !== undefined && WRAPS.test(names[0]) ? names.filter((name) => name !== ".") : names.slice(0, 1);
}

/** The texts that the script may hand to a shell. */
function innerScripts(syntax: Syntax, holes: Holes): string[] {
  const shells = syntax.commands.filter(
    (each) =>
      wordsIn(each, holes)[0]?.startsWith("./") || programsOf(each, holes).some((name) => RUNS_SHELL_CODE.test(name)),
  );
  // A shell without `-c` may read what another command printed or wrote to a file.
  const readsCode = shells.some((each) => !wordsIn(each, holes).some((word) => /^(-\w*c|trap)$/.test(word)));
  const printers = syntax.commands.filter((each) => /^(cat|echo|printf)$/.test(wordsIn(each, holes)[0] ?? ""));
  return [...shells, ...(readsCode ? printers : [])].flatMap((command) => [
    ...wordsIn(command, holes).slice(1),
    ...inputsOf(command, holes),
  ]);
}

export function runsGit(syntax: Syntax, holes: Holes): boolean {
  if (syntax.problem !== undefined && GIT.test(syntax.source.text)) return true;
  const texts = syntax.commands.flatMap((command) => {
    const words = wordsIn(command, holes);
    const runsNothing = words[0] !== undefined && RUNS_NOTHING.test(words[0]);
    // A here-document may be a program whatever reads it, as in `cat <<EOF | perl` or `cat > step.py <<EOF`.
    return [...(runsNothing ? [] : words), ...inputsOf(command, holes)];
  });
  const values = syntax.assignments.flatMap(({ value }) => textsOf(value, holes));
  return [...texts, ...values, ...innerScripts(syntax, holes)].some((text) => GIT.test(text));
}

export function leavesWriters(syntax: Syntax, holes: Holes, depth = 0): boolean {
  if (syntax.problem !== undefined && BACKGROUND.test(syntax.source.text)) return true;
  return (
    syntax.hasCoprocess ||
    syntax.jobs.some((job) => !isWaitedFor(job, syntax)) ||
    syntax.commands.some((command) => programsOf(command, holes).some((name) => DETACHES.test(name))) ||
    readerWrites(syntax, holes) ||
    innerScripts(syntax, holes).some(
      (text) =>
        BACKGROUND.test(text) && (depth === MAX_NESTED_SHELLS || leavesWriters(parseBash(text, []), [], depth + 1)),
    )
  );
}

/** Whether the shell that starts a job is sure to reach a `wait` for it afterwards, if it succeeds at all. */
function isWaitedFor(job: Scope, syntax: Syntax): boolean {
  const { commands } = syntax;
  const wait = commands.find(
    ({ words, scope }) =>
      words[0]?.source === "wait" &&
      (words.length === 1 || namesJob(words.slice(1), scope, job, syntax)) &&
      scope.order > job.order &&
      !enclosing(scope).includes(job) &&
      runsWith(scope, job.parent) &&
      scopesApart(job.parent, scope).every(({ kind }) => kind === "plain" || kind === "branch"),
  );
  if (!wait) return false;
  // In a loop, a command that is written before the job can run after it.
  const start = scopesApart(job, wait.scope).at(-1) ?? job;
  return !commands.some((command) => {
    const [name, operand] = wordsIn(command, []);
    const { scope } = command;
    const isBetween = scope.order > start.order && scope.order < wait.scope.order;
    const leavesShell =
      (name === "exit" && !/^[1-9]\d?$/.test(operand ?? "0")) || (name === "exec" && operand !== undefined);
    if (leavesShell) return isBetween || inFunction(scope);
    if (name === "return") return isBetween && inFunction(wait.scope);
    return isBetween && (name === "break" || name === "continue") && !runsWith(wait.scope, undefined);
  });
}

/** Whether the operands of a `wait` are sure to hold the job's id, as in `a & wait $!` or `a & pid=$!; b; wait $pid`. */
function namesJob(
  operands: readonly Word[],
  wait: Scope,
  job: Scope,
  { commands, assignments, jobs }: Syntax,
): boolean {
  // After a loop, a variable holds only the last of the loop's jobs.
  if (!runsWith(job.parent ?? job, wait) || operands.some(({ source }) => source.startsWith("-"))) return false;
  const next = commands.find(({ scope }) => scope.order > job.order && !enclosing(scope).includes(job))?.scope;
  // A job such as `((1)) &` holds no command, and changes `$!` all the same.
  if (!next || jobs.some(({ order }) => order > job.order && order < next.order)) return false;
  return operands.some(({ parts, source }) => {
    const name = /^"?\$\{?(\w+|!)\}?"?$/.test(source) ? soleVariable(parts) : undefined;
    if (name === "!") return wait === next;
    const [assignment, another] = assignments.filter((each) => each.name === name);
    return (
      assignment !== undefined &&
      !another &&
      assignment.scope === next &&
      runsWith(assignment.scope, wait) &&
      soleVariable(assignment.value) === "!"
    );
  });
}

/** The `x` of a word that is just `$x`. */
const soleVariable = ([part, ...rest]: readonly Part[]): string | undefined =>
  typeof part === "object" && part.kind === "expansion" && rest.length === 0 ? part.name : undefined;

/** Whether something in a `<(…)` may write a file. Nothing waits for it once its output has been read. */
function readerWrites(syntax: Syntax, holes: Holes): boolean {
  const inReader = ({ scope }: { scope: Scope }): boolean => enclosing(scope).some(({ kind }) => kind === "reader");
  const hasOutput = (parts: readonly Part[]): boolean =>
    spotsIn(parts).some(({ hole }) => holes[hole]?.kind === "output");
  const outputNames = new Set(syntax.assignments.filter(({ value }) => hasOutput(value)).map(({ name }) => name));
  const namesOutput = (parts: readonly Part[]): boolean =>
    hasOutput(parts) ||
    parts.some(
      (part) => typeof part !== "string" && part.kind === "expansion" && part.name && outputNames.has(part.name),
    );

  const redirects = syntax.redirections
    .filter(inReader)
    .some(({ operator, target }) => operator.includes(">") && !isHarmlessTarget(operator, literalText(target)));
  return (
    redirects ||
    syntax.commands.filter(inReader).some((command) => {
      const programs = programsOf(command, holes);
      const hasOutputOption = wordsIn(command, holes).some((word) => /^(-o|--out)/.test(word));
      return (
        command.words.some(({ parts }) => namesOutput(parts)) ||
        programs.some((name) => WRITES_FILES.test(name) || RUNS_SHELL_CODE.test(name) || syntax.functions.has(name)) ||
        (hasOutputOption && !programs.some((name) => /grep$|^(find|join|ps)$/.test(name)))
      );
    })
  );
}

const isHarmlessTarget = (operator: string, target: string): boolean =>
  target === "/dev/null" || (operator === ">&" && /^[12-]$/.test(target));
