/** Reads a command line on which a program's params stand among the options. */
import type { CheckedModule, CheckedParam } from "../../src/check/context.ts";
import {
  type GivenParam,
  type GivenParams,
  isRequired,
  noSuchParam,
  paramCalled,
  paramsIn,
  readData,
} from "../../src/params.ts";
import { documentationIn } from "../../src/syntax/comments.ts";
import { showType } from "../../types/show.ts";
import { textToBool } from "../../values/scalars.ts";
import { nearest } from "../../values/spelling.ts";
import { abridged } from "../../values/words.ts";
import type { Syntax } from "../command.ts";
import { UsageError } from "../errors.ts";
import type { HelpSection } from "../help.ts";
import { flagName, type Option } from "../options.ts";

const FLAG = /^(--?)([^-=][^=]*)(?:=(.*))?$/s;

function optionCalled({ options }: Syntax, dashes: string, name: string): Option<unknown> | undefined {
  const bare = name.replace(/^no-/, "");
  return Object.entries(options).find(([key, { alias }]) =>
    dashes === "-" ? alias === name : flagName(key) === bare,
  )?.[1];
}

/** The position of the first word that is neither an option nor an option's value; -1 if there is none. */
export function firstOperand(syntax: Syntax, words: readonly string[]): number {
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
export function separateParams(syntax: Syntax, module: CheckedModule, words: readonly string[]): Separated {
  const uses = new Map<CheckedParam, string[]>();
  const rest: string[] = [];
  for (let at = 0; at < words.length; at++) {
    const word = words[at] ?? "";
    const [, dashes = "", name = "", inline] = FLAG.exec(word) ?? [];
    const option = optionCalled(syntax, dashes, name);
    const exact = module.params.find((param) => param.name === name);
    const isOption = option !== undefined || /^(--help|-h|-j\d+|-[kn]+)$/.test(word);
    const param = exact ?? (isOption ? undefined : paramCalled(module, name));
    const negated = !param && !isOption && name.startsWith("no-") ? paramCalled(module, name.slice(3)) : undefined;
    const give = (to: CheckedParam, text: string): unknown => uses.get(to)?.push(text) ?? uses.set(to, [text]);
    const next = words[at + 1];
    if (negated?.type.kind === "bool" && inline === undefined) give(negated, "false");
    else if (param && inline !== undefined) give(param, inline);
    else if (param?.type.kind === "bool")
      give(param, next !== undefined && textToBool(next) !== undefined ? (words[++at] ?? "") : "true");
    else if (param) {
      if (next === undefined || isOurFlag(syntax, module, next))
        throw new UsageError(`${word} needs a value (${showType(param.type)})`);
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
  return (
    dashes === "--" && (optionCalled(syntax, dashes, name) !== undefined || params.some((param) => param.name === name))
  );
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
  return { datum: isWhole ? last : texts, where: `--${name}` };
}

/** Flags win over the params file. */
export async function withParamsFile(
  module: CheckedModule,
  flags: GivenParams,
  file: string | undefined,
): Promise<GivenParams> {
  if (file === undefined) return flags;
  return new Map([...paramsIn(module, await readData(file, /\.json$/i.test(file) ? "json" : "yaml"), file), ...flags]);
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
