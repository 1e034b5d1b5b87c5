/** A program's params as flags: which flags are theirs, what values they take, and their help. */
import type { CheckedModule, CheckedParam } from "../../src/check/context.ts";
import { isRequired } from "../../src/check/params.ts";
import { type GivenParam, type GivenParams, noSuchParam, paramCalled } from "../../src/run/params.ts";
import { documentationIn } from "../../src/syntax/comments.ts";
import { showType } from "../../types/show.ts";
import { present } from "../../util/present.ts";
import { lookalikeHint, nearest } from "../../util/spelling.ts";
import { abridged } from "../../util/words.ts";
import { textToBool } from "../../values/scalars.ts";
import { warn } from "../output/terminal.ts";
import { type ParamReader, warnIfRepeated } from "./arguments.ts";
import { UsageError } from "./errors.ts";
import { type Flag, type NamedOption, namedOptions, negatedWithValue, splitFlag } from "./flags.ts";
import type { HelpSection } from "./help.ts";
import type { Options } from "./options.ts";

/**
 * The spellings of options in release 0.1.0. Only these win over a param that differs from them just in case, `-` and `_`,
 * as `--dry-run` does over `dryRun`. Never add to them: every later option loses, so that it cannot take a flag away
 * from an existing program.
 */
const RESERVED_LONG = new Set(
  `help eval params out dry-run force tree json jobs cpu mem keep-going retries executor ignore-images limit-memory
   store remote remote-read-only pass-env raw-strings`.split(/\s+/),
);
const RESERVED_LETTERS = new Set("heonjk");
const RESERVED_GROUPS = /^(j\d+|[kn]+)$/;

/** Flags such as `--o`, `-n0` and `-e-value`, which yargs would read as a short option with its value. */
const isMistypedParam = ({ dashes, name }: Flag): boolean =>
  dashes === "--" ? name.length === 1 : /^[a-z]+[^a-z]/i.test(name) && !/^[a-z]*j\d+$/.test(name);

/** Whether the flag is one of `options`, in one of the spellings above. */
export function isReserved(options: readonly NamedOption[], { dashes, name, value }: Flag): boolean {
  if (dashes === "--") {
    const positive = name.replace(/^no-/, "");
    return RESERVED_LONG.has(positive) && options.some((option) => option.name === positive);
  }
  if (value === undefined && RESERVED_GROUPS.test(name)) return true;
  return RESERVED_LETTERS.has(name) && options.some(({ alias }) => alias === name);
}

/** Collects a module's params from the words after its file. */
export class ParamFlags implements ParamReader {
  readonly #options: readonly NamedOption[];
  readonly #uses = new Map<CheckedParam, string[]>();

  constructor(
    private readonly module: CheckedModule,
    options: Options,
  ) {
    this.#options = namedOptions(options);
  }

  take(flag: Flag, next: string | undefined): 0 | 1 | 2 {
    const param = this.#paramNamed(flag.name, flag);
    if (!param) {
      if (this.#takeNegated(flag)) return 1;
      if (isMistypedParam(flag)) throw this.#noSuchFlag(flag);
      return 0;
    }
    if (flag.value !== undefined) {
      this.#add(param, flag.value);
      return 1;
    }
    if (param.type.kind === "bool" && (next === undefined || textToBool(next) === undefined)) {
      this.#add(param, "true");
      return 1;
    }
    const written = flag.dashes + flag.name;
    if (next === undefined || this.#isNextFlag(next))
      throw new UsageError(`${written} needs a value (${showType(param.type)})`);
    if (next === "-n" && this.#options.some(({ key }) => key === "dryRun"))
      warn(`-n is taken as the value of ${written}, so this is no dry run; write ${written}=-n if that is meant`);
    this.#add(param, next);
    return 2;
  }

  unknown(flag: Flag): UsageError | undefined {
    return isReserved(this.#options, flag) ? undefined : this.#noSuchFlag(flag);
  }

  #noSuchFlag({ dashes, name }: Flag): UsageError {
    const options = this.#options.filter(({ key }) => key !== "help");
    const known = [...this.module.params, ...options].map((each) => each.name);
    const near = lookalikeHint(name, known) ? undefined : nearest(name, known);
    return new UsageError(
      near ? `there is no param or option ${dashes}${name}; did you mean --${near}?` : noSuchParam(this.module, name),
    );
  }

  /** The params that were taken. It warns of one that was given two values. */
  given(): GivenParams {
    return new Map(Array.from(this.#uses, ([param, texts]) => [param.name, givenParam(param, texts)]));
  }

  /**
   * A param of exactly that name wins over every option. One that is spelled otherwise, as `out_mode` is for
   * `--out-mode`, wins unless the flag is reserved.
   */
  #paramNamed(name: string, flag: Flag): CheckedParam | undefined {
    const exact = this.module.params.find((param) => param.name === name);
    return exact ?? (isReserved(this.#options, flag) ? undefined : paramCalled(this.module, name));
  }

  /** Takes the flag if it is `--no-NAME` for a bool. */
  #takeNegated(flag: Flag): boolean {
    const param = flag.name.startsWith("no-") ? this.#paramNamed(flag.name.slice("no-".length), flag) : undefined;
    if (param?.type.kind !== "bool") return false;
    if (flag.value !== undefined) throw negatedWithValue(param.name);
    this.#add(param, "false");
    return true;
  }

  /** A value may start with dashes, as in `--args --fast` or `--args --help`, unless it is plainly the next flag. */
  #isNextFlag(word: string): boolean {
    const flag = splitFlag(word);
    if (flag?.dashes !== "--") return false;
    const isOption = flag.name !== "help" && isReserved(this.#options, flag);
    return isOption || this.module.params.some(({ name }) => name === flag.name);
  }

  #add(param: CheckedParam, text: string): void {
    const texts = this.#uses.get(param) ?? [];
    texts.push(text);
    this.#uses.set(param, texts);
  }
}

/** A list has a flag for each item, or one flag with a JSON array. For any other param the last use counts. */
function givenParam({ name, type }: CheckedParam, texts: readonly string[]): GivenParam {
  const where = `--${name}`;
  const last = present(texts.at(-1));
  const isJsonArray = texts.length === 1 && /^\s*\[/.test(last);
  if (type.kind === "list" && !isJsonArray) return { datum: texts, where };
  if (type.kind !== "bool") warnIfRepeated(where, texts);
  return { datum: last, where };
}

export function paramsHelp({ params, analysis: { source }, tree }: CheckedModule): HelpSection {
  const docAt = documentationIn(source, tree.comments);
  const oneLine = (text: string): string => text.replace(/\s+/g, " ");
  const rows = params.map((param) => {
    const { name, type, node } = param;
    const need = isRequired(param) ? "required" : "optional";
    const note = node.default ? `default: ${abridged(oneLine(source.slice(node.default)))}` : need;
    return [`--${name} ${showType(type)}`, `${oneLine(docAt(node.start))} (${note})`.trim()] as const;
  });
  return { title: `Params of ${source.name}`, rows };
}
