/**
 * The parser of every command line. One pass over the words tells options, their values, operands and a program's
 * params apart. yargs then reads the options: their aliases, groups such as `-kj4`, `--no-` and repeated uses.
 */
import { Parser } from "yargs/helpers";
import { present } from "../../util/present.ts";
import { nearest, suggestion } from "../../util/spelling.ts";
import { warn } from "../output/terminal.ts";
import { UsageError } from "./errors.ts";
import {
  type Flag,
  isSwitch,
  type NamedOption,
  namedOptions,
  negatedWithValue,
  type OptionUse,
  optionIn,
  splitFlag,
} from "./flags.ts";
import { flagName, readOption } from "./options.ts";
import { type Arguments, type Syntax, usageOf } from "./syntax.ts";

/** Every value stays text for its option to read, and may start with a dash, as in `-e -1`. */
const YARGS_CONFIGURATION = {
  "camel-case-expansion": false,
  "dot-notation": false,
  "nargs-eats-options": true,
  "parse-numbers": false,
  "parse-positional-numbers": false,
  "strip-aliased": true,
};

/** What the parser asks of a program's params. It offers them every flag before it looks for an option. */
export interface ParamReader {
  /** Returns how many of the two words belong to a param: 0 if the flag is not one. */
  take(flag: Flag, next: string | undefined): 0 | 1 | 2;
  /** The error for a flag that is neither a param nor an option. Undefined if it was plainly meant as an option. */
  unknown(flag: Flag): UsageError | undefined;
}

export class CommandLine<S extends Syntax> {
  readonly #options: readonly NamedOption[];
  /** The index of the next word to read. */
  #position = 0;
  #isAfterDoubleDash = false;
  /** The words that have been read, less the params. */
  readonly #forYargs: string[] = [];
  /** The option that the line ended in, if its value is missing. */
  #lacksValue: NamedOption | undefined;

  /** `words` are those after the command's name. */
  constructor(
    private readonly command: string,
    readonly syntax: S,
    private readonly words: readonly string[],
  ) {
    this.#options = namedOptions(syntax.options);
  }

  /** Reads as far as the first operand and returns it. It names the program, whose params are needed to read on. */
  readFirstOperand(): string | undefined {
    while (this.#position < this.words.length) {
      const operand = this.#readWord((flag) => this.#unknownBeforeProgram(flag));
      if (operand !== undefined) return operand;
    }
    return undefined;
  }

  /** Reads the rest of the line, and returns the arguments of the whole. `params` keeps those that it takes. */
  parse(params?: ParamReader): Arguments<S> | "help" {
    while (this.#position < this.words.length) {
      const flag = splitFlag(present(this.words[this.#position]));
      const taken = flag && params?.take(flag, this.words[this.#position + 1]);
      if (taken) this.#position += taken;
      else this.#readWord((unknown) => params?.unknown(unknown));
    }
    return this.#arguments();
  }

  /**
   * Reads an option with its value, or an operand, which it returns. An unknown flag for which `refuse` gives no
   * error is left to yargs, which takes `-1` for an operand.
   */
  #readWord(refuse: (flag: Flag) => UsageError | undefined): string | undefined {
    const written = present(this.words[this.#position++]);
    if (this.#isAfterDoubleDash) {
      this.#forYargs.push(written);
      return written;
    }
    // Reflow's flags have one dash, so its users ask for `-help`.
    const word = written === "-help" ? "--help" : written;
    const use = optionIn(this.#options, word);
    if (use) {
      if (isSwitch(use.option)) this.#readSwitch(word, use);
      else this.#readValueOption(word, use);
      return undefined;
    }
    this.#forYargs.push(word);
    this.#isAfterDoubleDash = word === "--";
    const flag = splitFlag(word);
    const refusal = flag && refuse(flag);
    if (refusal) throw refusal;
    return flag || word === "--" ? undefined : word;
  }

  #readSwitch(word: string, { option, isNegated, switchesBefore, attached }: OptionUse): void {
    if (attached === undefined) {
      this.#forYargs.push(word);
      // In `-k false`, yargs takes the second word as the switch's value, so it is no operand.
      const next = this.words[this.#position];
      if (!isNegated && (next === "true" || next === "false")) {
        this.#forYargs.push(next);
        this.#position++;
      }
      return;
    }
    if (isNegated) throw negatedWithValue(option.name);
    if (switchesBefore !== "") this.#forYargs.push(`-${switchesBefore}`);
    // yargs reads any value but "true" as false, so `-n=yes` would start a real run if it were passed on as it is.
    this.#forYargs.push(`--${option.name}=${readOption(option, [attached], `--${option.name}`)}`);
  }

  #readValueOption(word: string, { option, isNegated, attached }: OptionUse): void {
    this.#forYargs.push(word);
    if (isNegated || attached !== undefined) return;
    const value = this.words[this.#position++];
    if (value === undefined) {
      this.#lacksValue = option;
      return;
    }
    // In `-o $UNSET -n`, the dry run must not become a folder's name. An expression may well be `-n`.
    if (option.name !== "eval" && optionIn(this.#options, value))
      throw new UsageError(`${needsValue(option)}, and ${value} is an option`);
    this.#forYargs.push(value);
  }

  #arguments(): Arguments<S> | "help" {
    const withValues = this.#options.filter((option) => !isSwitch(option)).map(({ name }) => name);
    const { argv, error } = Parser.detailed(this.#forYargs, {
      alias: Object.fromEntries(this.#options.map(({ name, alias }) => [name, alias ?? []])),
      boolean: this.#options.filter(isSwitch).map(({ name }) => name),
      string: withValues,
      narg: Object.fromEntries(withValues.map((name) => [name, 1])),
      configuration: YARGS_CONFIGURATION,
    });
    const { _: operands, help, ...given } = argv;
    if (help) return "help";
    const unknown = Object.keys(given).find((name) => !this.#options.some((option) => option.name === name));
    if (unknown !== undefined) throw this.#unknownOption(unknown);
    if (this.#lacksValue) throw new UsageError(needsValue(this.#lacksValue));
    if (error) throw new UsageError(error.message);

    const values = this.#options
      .filter(({ key }) => key in this.syntax.options)
      .map((option) => [option.key, this.#valueOf(option, [given[option.name] ?? []].flat())]);
    return { ...Object.fromEntries(values), ...this.#operands(operands.map(String)) };
  }

  #valueOf(option: NamedOption, uses: readonly unknown[]): unknown {
    // yargs allows `--no-` before any option, and gives false for it.
    if (!isSwitch(option) && uses.includes(false)) throw this.#unknownOption(`no-${option.name}`);
    const texts = uses.map(String);
    const value = readOption(option, texts, `--${option.name}`);
    if (!isSwitch(option) && !Array.isArray(value)) warnIfRepeated(`--${option.name}`, texts);
    return value;
  }

  #operands(words: readonly string[]): Record<string, unknown> {
    const operands = Object.entries(this.syntax.operands);
    const usage = `usage: millrace ${usageOf(this.command, this.syntax)}`;
    const takesMany = operands.some(([, { count }]) => count === "many");
    const extra = words[operands.length];
    if (extra !== undefined && !takesMany)
      throw new UsageError(`unexpected argument ${JSON.stringify(extra)}\n${usage}`);
    return Object.fromEntries(
      operands.map(([key, { name, count }], index) => {
        if (count !== "optional" && index >= words.length)
          throw new UsageError(`${this.command} needs ${name}\n${usage}`);
        return [key, count === "many" ? words.slice(index) : words[index]];
      }),
    );
  }

  #unknownOption(name: string): UsageError {
    const isLetter = name.length === 1;
    const written = isLetter ? `-${name}` : `--${name}`;
    const known = Object.keys(this.syntax.options).map((key) => `--${flagName(key)}`);
    const hint = (!isLetter && suggestion(written, known)) || `; see millrace ${this.command} --help`;
    return new UsageError(`${this.command} has no option ${written}${hint}`);
  }

  #unknownBeforeProgram({ dashes, name }: Flag): UsageError {
    const near = nearest(name, Object.keys(this.syntax.options).map(flagName));
    const hint = near ? `did you mean --${near}?` : "a param comes after the program's file";
    return new UsageError(`${this.command} has no option ${dashes}${name}; ${hint}`);
  }
}

const needsValue = ({ name, placeholder }: NamedOption): string => `--${name} needs a value (${placeholder})`;

/** For a flag that takes one value, of which the last use counts. */
export function warnIfRepeated(flag: string, texts: readonly string[]): void {
  if (new Set(texts).size <= 1) return;
  warn(`${flag} takes one value and was given ${texts.length}; only the last, ${JSON.stringify(texts.at(-1))}, counts`);
}
