/** Reads a command line on which a program's params stand among the options. */
import type { CheckedModule, CheckedParam } from "../../src/check/context.ts";
import { isRequired } from "../../src/check/params.ts";
import { type GivenParam, type GivenParams, noSuchParam, paramCalled } from "../../src/run/params.ts";
import { documentationIn } from "../../src/syntax/comments.ts";
import { showType } from "../../types/show.ts";
import { nearest } from "../../util/spelling.ts";
import { abridged } from "../../util/words.ts";
import { textToBool } from "../../values/scalars.ts";
import { warn } from "../output/terminal.ts";
import { negatedWithValue, warnIfRepeated } from "./arguments.ts";
import { UsageError } from "./errors.ts";
import type { HelpSection } from "./help.ts";
import { flagName, HELP_OPTION, type Option } from "./options.ts";
import type { Listing, Syntax } from "./syntax.ts";

const FLAG = /^(--?)([^-=][^=]*)(?:=(.*))?$/s;

/**
 * The options that win over a param of a like name, as `--dry-run` does over `dryRun`. Never add to them: a new option
 * must not take a spelling away from the params of existing programs.
 */
const RESERVED_FLAGS = new Set(
  `help eval params out dry-run force tree json jobs cpu mem keep-going retries executor ignore-images limit-memory
   store remote remote-read-only pass-env raw-strings h e o n j k`.split(/\s+/),
);

const isReserved = (name: string): boolean => RESERVED_FLAGS.has(name.replace(/^no-/, ""));

function optionCalled({ options }: Syntax, dashes: string, name: string): Option<unknown> | undefined {
  const bare = name.replace(/^no-/, "");
  return Object.entries({ ...options, help: HELP_OPTION }).find(([key, { alias }]) =>
    dashes === "-" ? alias === name : flagName(key) === bare,
  )?.[1];
}

/** The position of the first word that is neither an option nor an option's value; -1 if there is none. */
export function firstOperand(syntax: Syntax & Listing, words: readonly string[]): number {
  for (let at = 0; at < words.length; at++) {
    if (words[at] === "--") return at + 1 < words.length ? at + 1 : -1;
    const [, dashes, name = "", value] = FLAG.exec(words[at] ?? "") ?? [];
    if (dashes === undefined) return at;
    const option = optionCalled(syntax, dashes, name) ?? optionCalled(syntax, dashes, name.slice(-1));
    if (!option && !/^(h|help|j\d+)$/.test(name)) {
      const near = nearest(name, Object.keys(syntax.options).map(flagName));
      throw new UsageError(
        `${syntax.name} has no option ${dashes}${name}; ${near ? `did you mean --${near}?` : "a param comes after the program's file"}`,
      );
    }
    if (option?.value !== undefined && value === undefined) at++;
  }
  return -1;
}

export interface Separated {
  readonly params: GivenParams;
  /** For the parser of options. */
  readonly rest: readonly string[];
}

/** Takes the module's params out of the words after its file. A param wins over an option of the same name. */
export function separateParams(syntax: Syntax & Listing, module: CheckedModule, words: readonly string[]): Separated {
  const uses = new Map<CheckedParam, string[]>();
  const rest: string[] = [];
  for (let at = 0; at < words.length; at++) {
    const word = words[at] ?? "";
    const [, dashes = "", name = "", inline] = FLAG.exec(word) ?? [];
    const option = optionCalled(syntax, dashes, name);
    const isShortOptions = /^-(j\d+|[kn]+)$/.test(word);
    const isOption = option !== undefined || isShortOptions;
    const optionWins = isShortOptions || (isOption && isReserved(name));
    const paramNamed = (text: string): CheckedParam | undefined =>
      module.params.find((param) => param.name === text) ?? (optionWins ? undefined : paramCalled(module, text));
    const param = paramNamed(name);
    const negated = !param && name.startsWith("no-") ? paramNamed(name.slice(3)) : undefined;
    const give = (to: CheckedParam, text: string): unknown => uses.get(to)?.push(text) ?? uses.set(to, [text]);
    const next = words[at + 1];
    if (negated?.type.kind === "bool") {
      if (inline !== undefined) throw negatedWithValue(negated.name);
      give(negated, "false");
    } else if (param && inline !== undefined) give(param, inline);
    else if (param?.type.kind === "bool")
      give(param, next !== undefined && textToBool(next) !== undefined ? (words[++at] ?? "") : "true");
    else if (param) {
      if (next === undefined || isOurFlag(syntax, module, next))
        throw new UsageError(`${word} needs a value (${showType(param.type)})`);
      if (next === "-n" && "dryRun" in syntax.options)
        warn(`-n is taken as the value of ${word}, so this is no dry run; write ${word}=-n if that is meant`);
      give(param, words[++at] ?? "");
    } else if (dashes === "" || isOption)
      rest.push(
        word,
        ...(option?.value !== undefined && inline === undefined && next !== undefined ? [words[++at] ?? ""] : []),
      );
    else throw unknownFlag(syntax, module, dashes, name);
  }
  return { params: new Map(Array.from(uses, ([param, texts]) => [param.name, givenParam(param, texts)])), rest };
}

/** A value may start with dashes, as in `--args --fast`, unless it is plainly the next flag. */
function isOurFlag(syntax: Syntax, { params }: CheckedModule, word: string): boolean {
  const [, dashes, name = ""] = FLAG.exec(word) ?? [];
  if (dashes !== "--") return false;
  const isOption = optionCalled(syntax, dashes, name) !== undefined && isReserved(name) && name !== "help";
  return isOption || params.some((param) => param.name === name);
}

function unknownFlag(syntax: Syntax, module: CheckedModule, dashes: string, name: string): UsageError {
  const near = nearest(name, [
    ...module.params.map((param) => param.name),
    ...Object.keys(syntax.options).map(flagName),
  ]);
  return new UsageError(
    near ? `there is no param or option ${dashes}${name}; did you mean --${near}?` : noSuchParam(module, name),
  );
}

function givenParam({ name, type }: CheckedParam, texts: readonly string[]): GivenParam {
  const last = texts.at(-1) ?? "";
  const isWhole = type.kind !== "list" || (texts.length === 1 && /^\s*\[/.test(last));
  if (isWhole && type.kind !== "bool") warnIfRepeated(`--${name}`, texts);
  return { datum: isWhole ? last : texts, where: `--${name}` };
}

export function paramsHelp({ params, analysis: { source }, tree }: CheckedModule): HelpSection {
  const docAt = documentationIn(source, tree.comments);
  const rows = params.map((param) => {
    const { name, type, node } = param;
    const fallback = node.default
      ? `default: ${abridged(source.slice(node.default).replace(/\s+/g, " "))}`
      : isRequired(param)
        ? "required"
        : "optional";
    return [`--${name} ${showType(type)}`, `${docAt(node.start).replace(/\s+/g, " ")} (${fallback})`.trim()] as const;
  });
  return { title: `Params of ${source.name}`, rows };
}
