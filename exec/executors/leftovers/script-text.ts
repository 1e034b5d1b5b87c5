/** What a script's text says of its background commands. Wherever the text leaves doubt, they may write an output. */
import { parseBash } from "../../script/bash/parser.ts";
import { OUTPUT_PATH } from "./evidence.ts";

/** These also match in quotes and comments, which costs a little time and changes nothing. */
const BACKGROUND = /(?<![&<>|])&(?![&>])|\bcoproc\b/g;
const SUBSTITUTION = /[<>]\(/;
/** With a function, here-document or coprocess, a background command can use text that is written after its `&`. */
const LOOKS_AHEAD = /\(\s*\)|<<|\b(function|coproc)\b/;
const PLAIN_TEE = /[<>]\(\s*tee [^()$`;&|]*\)/g;
/** As in `while true; do sleep 1; done &`, with no way out. */
const ENDLESS_JOB =
  /\bwhile (true|:|sleep \S+)\s*[;\n]\s*do\b((?!\b(done|break|exit)\b)[^&]|>&)*done([^&;|\n]|>&)*&(?![&>])/g;
const OUTPUT = new RegExp(OUTPUT_PATH);

export const hasJobs = (script: string): boolean => script.search(BACKGROUND) >= 0;
export const hasSubstitutions = (script: string): boolean => SUBSTITUTION.test(script);
/** If so, a process that ends badly may be the script's own doing. `kill -0` only asks whether a process exists. */
export const killsProcesses = (script: string): boolean => /\bp?kill(all)? +(?!-0| )/.test(script);

/** For subshells that are not among bash's jobs, such as `>(…)` and `( … & )`, whose own text is therefore unknown. */
export function subshellsMayWrite(script: string): boolean {
  const unlessWriting = (code: string): string => (OUTPUT.test(code) ? code : "");
  const text = script.replace(PLAIN_TEE, unlessWriting).replace(ENDLESS_JOB, unlessWriting);
  if (SUBSTITUTION.test(text)) return true;
  const last = Array.from(text.matchAll(BACKGROUND)).at(-1);
  return last !== undefined && (LOOKS_AHEAD.test(text) || OUTPUT.test(text.slice(0, last.index)));
}

/** Stands for `$1`, `$2`, `$@` and `$*` alike. */
const ARGUMENTS = "@";
const GIVEN_VARIABLES = ["tmp", "TMPDIR", "HOME", "RANDOM", "SECONDS", "BASHPID", "PPID"];
const EXPANSION = /(?<=\$\{?)([A-Za-z_]\w*|[1-9@*])/g;
/** A name that is not being expanded, nor part of an option or a file's name. */
const BARE_NAME = /(?<![\w$./-]|\$\{)[A-Za-z_]\w*(?![\w./-])/g;
const FUNCTION = /\bfunction\s+([\w-]+)|([\w-]+)\s*\(\s*\)/g;
const WORD = /^(?:"(?:\\.|[^"\\])*"|'[^']*'|\\.|[^\s;&|"'\\])*/s;
const REST_OF_COMMAND = /^(?:"(?:\\.|[^"\\])*"|'[^']*'|\\.|[^\n;&|"'\\])*/s;
/** A command's output, an array, or an indirect variable. */
const UNKNOWN_VALUE = /`|\$\((?!\()|^\(|\$\{!/;

function mayNameOutput(code: string, harmless: ReadonlySet<string>): boolean {
  const names = Array.from(code.matchAll(EXPANSION), ([name]) => (/^[\d*]/.test(name) ? ARGUMENTS : name));
  return OUTPUT.test(code) || UNKNOWN_VALUE.test(code) || names.some((name) => !harmless.has(name));
}

/** The code in a `>(…)`. */
interface Sink {
  readonly start: number;
  /** Whether it runs grep, whose status 1 means only that it found nothing. */
  readonly greps: boolean;
  readonly mayNameOutput: boolean;
}

/** Each `>(…)`, in the order of the text. */
export function sinksOf(script: string, harmless: ReadonlySet<string>): Sink[] {
  if (!script.includes(">(")) return [];
  const { source, functions, problem } = parseBash(script, []);
  if (problem !== undefined) return [];
  const sinks = [...source.sinks].map(([start, end]) => ({ start, code: script.slice(start, end) }));
  const callsFunction = (code: string): boolean => code.split(/[\s;&|()]/).some((word) => functions.has(word));
  return sinks
    .map(({ start, code }) => ({
      start,
      greps: code.includes("grep "),
      mayNameOutput: mayNameOutput(code, harmless) || callsFunction(code),
    }))
    .sort((first, second) => first.start - second.start);
}

/**
 * The variables that never hold an output's path, since the script gives them only plain text or other such variables.
 * A job keeps the values that it started with, so a variable's value when the script ends would prove nothing.
 */
export function harmlessVariables(script: string): Set<string> {
  const values = valuesOfVariables(script);
  const harmless = new Set(values.keys());
  const isHarmless = (value: string | undefined): boolean => value !== undefined && !mayNameOutput(value, harmless);
  for (;;) {
    const doubtful = [...values].filter(([name, given]) => harmless.has(name) && !given.every(isHarmless));
    if (doubtful.length === 0) return harmless;
    for (const [name] of doubtful) harmless.delete(name);
  }
}

/** The code of each value that a name is given. Any other mention, as in `read name`, counts as an undefined value. */
function valuesOfVariables(script: string): Map<string, (string | undefined)[]> {
  const values = new Map<string, (string | undefined)[]>([ARGUMENTS, ...GIVEN_VARIABLES].map((name) => [name, []]));
  const add = (name: string, value: string | undefined): void => {
    if (!values.get(name)?.push(value)) values.set(name, [value]);
  };
  const functions = new Set(Array.from(script.matchAll(FUNCTION), (match) => match[1] ?? match[2]));
  for (const { 0: name, index } of script.matchAll(BARE_NAME)) {
    const rest = script.slice(index + name.length);
    if (rest.startsWith("=")) add(name, WORD.exec(rest.slice(1))?.[0]);
    else add(name, rest.startsWith(" in ") ? REST_OF_COMMAND.exec(rest)?.[0] : undefined);
  }
  for (const { 0: word, index } of script.matchAll(/[\w-]+/g)) {
    const rest = script.slice(index + word.length);
    const isCall = word === "set" || (functions.has(word) && !/^\s*(\(\s*\)|\{)/.test(rest));
    if (isCall) add(ARGUMENTS, REST_OF_COMMAND.exec(rest)?.[0]);
  }
  // Code from elsewhere may call functions that the script does not show.
  if (/\b(source|eval)\s|(^|[;&|(])\s*\.\s/m.test(script)) add(ARGUMENTS, undefined);
  return values;
}
