/** What a script's text says about its variables: which are integers or arrays, and which bash evaluates again. */
import { DECLARING } from "./bash/parser.ts";
import {
  type Assignment,
  type Command,
  inFunction,
  literalText,
  type Part,
  runsWith,
  type Scope,
  type Syntax,
  scopesApart,
  type Word,
} from "./bash/syntax.ts";
import { type Argument, argumentsOf, withoutPrefixes } from "./strings.ts";
import { perTemplate } from "./template.ts";

/** A name given to `declare` or its like, or to `unset`. */
interface Declaration {
  readonly name: string;
  readonly builtin: string;
  /** The letters of the command's options. */
  readonly options: string;
  readonly hasValue: boolean;
  readonly scope: Scope;
}

export const NUMERIC_COMPARISON = /^-(eq|ne|lt|le|gt|ge)$/;
export const READ_OPTION_WITH_VALUE = /^-[ers]*[dinNptu]$/;
const BUILT_IN_INTEGERS = ["RANDOM", "SRANDOM", "SECONDS", "OPTIND", "HISTCMD"];

export const optionsOf = (args: readonly Argument[]): string =>
  args.flatMap(({ text }) => (/^-\w+$/.test(text) ? text.slice(1) : [])).join("");

export class Variables {
  /** Those of the syntax, and those that builtins such as `read` and `declare` make. */
  readonly assignments: Assignment[];
  /** Whether the script may hand its functions to other shells. */
  readonly exportsFunctions: boolean;
  /** Whether it may do so as text, as `ssh host "$(declare -f f); f"` does, which leaves the environment behind. */
  readonly printsFunctions: boolean;
  /** The names given to `export -f`. */
  readonly #exportedFunctions = new Set<string>();
  /** Whether functions may be exported whose names the text does not show, as by `set -a` or `export -f "$name"`. */
  #mayExportAny: boolean;
  readonly #declarations: Declaration[] = [];
  /** The variables whose values may be read as arithmetic or as a name. */
  readonly #evaluated = new Set<string>();
  /** Those of them whose values may be expanded again, as `k` is in `unset "m[$k]"`, and as `PS4` always is. */
  readonly #reexpanded = new Set(["PS4"]);
  /** Whether variables may be declared where the text does not show it. */
  #hasHiddenDeclarations = false;

  constructor(private readonly syntax: Syntax) {
    this.assignments = [...syntax.assignments];
    this.exportsFunctions = /\b(export|declare|typeset)\s+(-\w+\s+)*-\w*f|\bset\s+-\w*a|\ballexport\b/.test(
      syntax.source.text,
    );
    this.#mayExportAny = /\bset\s+-\w*a|\ballexport\b/.test(syntax.source.text);
    this.printsFunctions =
      /\b(declare|typeset)\s+-p?fp?\b/.test(syntax.source.text) ||
      syntax.commands.some(
        ({ words }) =>
          words[0]?.source === "type" && words.some(({ parts }) => syntax.functions.has(literalText(parts))),
      );
    for (const command of syntax.commands) this.#noteCommand(command);
    for (const { name, options, hasValue } of this.#declarations)
      if (options.includes("i") || (options.includes("n") && !hasValue)) this.#evaluated.add(name);
    for (const { parts, subscriptOf } of syntax.evaluated)
      if (subscriptOf === undefined || !this.#isDeclared(subscriptOf, /A/)) this.#noteEvaluated(parts);
    // A set's iteration takes in what is added on the way, so this follows a chain such as `a=$b; c=$a; ((c))`.
    for (const evaluated of this.#evaluated)
      for (const { name, value } of this.assignments) if (name === evaluated) this.#noteExpansions(value);
    for (const reexpanded of this.#reexpanded)
      for (const { name, value } of this.assignments)
        if (name === reexpanded) for (const source of namesExpandedIn(value)) this.#reexpanded.add(source);
  }

  isReexpanded(name: string): boolean {
    return this.#reexpanded.has(name);
  }

  mayExportFunction(name: string): boolean {
    // An `export -f` that the parser did not see lies in a string, as for `eval`.
    return (
      this.#mayExportAny ||
      this.#exportedFunctions.has(name) ||
      (this.exportsFunctions && !this.printsFunctions && this.#exportedFunctions.size === 0)
    );
  }

  isEvaluated(name: string): boolean {
    return this.#evaluated.has(name);
  }

  mayBeArray(name: string): boolean {
    return this.syntax.arrays.has(name) || this.#isDeclared(name, /[aA]/);
  }

  mayBeAssociative(name: string): boolean {
    return this.#hasHiddenDeclarations || this.#isDeclared(name, /A/);
  }

  isInteger(name: string, scope: Scope): boolean {
    return BUILT_IN_INTEGERS.includes(name) || this.#surelyHas("i", name, scope);
  }

  isAssociative(name: string, scope: Scope): boolean {
    return this.#surelyHas("A", name, scope);
  }

  #isDeclared(name: string, option: RegExp): boolean {
    return this.#declarations.some((each) => each.name === name && option.test(each.options));
  }

  /** Whether a declaration with this option must have run before `scope`, and nothing can have undone it. */
  #surelyHas(option: string, name: string, scope: Scope): boolean {
    const declarations = this.#declarations.filter((each) => each.name === name);
    const inForce = declarations.findLast((each) => each.options.includes(option) && this.#precedes(each, scope));
    if (!inForce) return false;
    return !declarations.some((each) => {
      const isLocal = inFunction(each.scope);
      const undoes = each.builtin === "unset" || (isLocal && !each.options.includes(option));
      return undoes && (isLocal || each.scope.order > inForce.scope.order) && this.#mayPrecede(each, scope);
    });
  }

  #precedes({ scope: declared }: Declaration, scope: Scope): boolean {
    if (!runsWith(declared, scope)) return false;
    const isCalled = scopesApart(scope, declared).some(({ kind }) => kind === "function");
    if (!isCalled) return declared.order <= scope.order;
    // A function sees a global that is declared before the first call, but an exported function does not.
    return (
      !this.exportsFunctions &&
      !this.syntax.commands.some(
        ({ words: [first], scope: called }) =>
          first &&
          this.syntax.functions.has(first.source) &&
          (inFunction(declared) || !inFunction(called)) &&
          called.order < declared.order,
      )
    );
  }

  #mayPrecede({ scope: declared }: Declaration, scope: Scope): boolean {
    const mayRepeat = !runsWith(declared, undefined);
    return declared.order < scope.order || mayRepeat || inFunction(scope);
  }

  #noteCommand({ words, redirections, scope }: Command): void {
    const [first, ...args] = withoutPrefixes(argumentsOf(words, []));
    if (!first) return;
    const builtin = first.text;
    const operands = words.slice(words.length - args.length);
    const options = optionsOf(args);
    for (const parts of namesTaken(builtin, options, operands)) this.#noteExpansions(parts);
    if (DECLARING.has(builtin) && options.includes("f") && (builtin === "export" || options.includes("x"))) {
      for (const { parts } of operands) {
        this.#exportedFunctions.add(literalText(parts));
        this.#mayExportAny ||= parts.some((part) => typeof part !== "string");
      }
    }
    if (DECLARING.has(builtin) || builtin === "unset") {
      for (const { parts } of operands) {
        const [, name, equals] = /^(\w+)(?:\+?(=)|$)/.exec(literalText(parts)) ?? [];
        if (name === undefined) continue;
        this.#declarations.push({ name, builtin, options, hasValue: equals !== undefined, scope });
        if (equals !== undefined) this.assignments.push({ name, value: parts, scope });
      }
      this.#hasHiddenDeclarations ||= /[nA]/.test(options) && operands.some(({ source }) => /[$\0]/.test(source));
      this.#hasHiddenDeclarations ||= options.includes("n");
    } else if (/^(source|\.|eval)$/.test(builtin)) this.#hasHiddenDeclarations = true;
    else if (builtin === "let") for (const { parts } of operands) this.#noteEvaluated(parts);
    else if (builtin === "[[") {
      for (const [at, { parts }] of words.entries())
        if ([words[at - 1], words[at + 1]].some((word) => word && NUMERIC_COMPARISON.test(word.source)))
          this.#noteEvaluated(parts);
    } else if (/^(read|mapfile|readarray)$/.test(builtin)) {
      const value = redirections.flatMap(({ operator, target }) => (operator.startsWith("<<") ? target : []));
      for (const { text: name } of args) this.assignments.push({ name, value, scope });
    } else if (builtin === "printf" && args[0]?.text === "-v" && args[1]) {
      this.assignments.push({ name: args[1].text, value: operands.slice(2).flatMap(({ parts }) => parts), scope });
    }
  }

  #noteEvaluated(parts: readonly Part[]): void {
    const text = parts.map((part) => (typeof part === "string" ? part : " ")).join("");
    for (const [name] of text.matchAll(/\b[A-Za-z_]\w*/g)) this.#evaluated.add(name);
    this.#noteExpansions(parts);
  }

  #noteExpansions(parts: readonly Part[]): void {
    for (const name of namesExpandedIn(parts)) this.#evaluated.add(name);
    for (const name of namesExpandedIn(afterBracket(parts))) this.#reexpanded.add(name);
  }
}

const namesExpandedIn = (parts: readonly Part[]): string[] =>
  parts.flatMap((part) => (typeof part !== "string" && part.kind === "expansion" && part.name) || []);

/** The parts that follow a `[`, and so may lie in a subscript. */
export function afterBracket(parts: readonly Part[]): readonly Part[] {
  const bracket = parts.indexOf("[");
  return bracket < 0 ? [] : parts.slice(bracket + 1);
}

/** What a builtin takes for the names of variables, such as `$v` in `printf -v "$v"` or in `declare "$v=1"`. */
function namesTaken(builtin: string, options: string, operands: readonly Word[]): (readonly Part[])[] {
  const where = (isName: (before: string) => boolean): (readonly Part[])[] =>
    operands.filter((_, at) => isName(operands[at - 1]?.source ?? "")).map(({ parts }) => parts);
  if (builtin === "unset") return where(() => true);
  if (builtin === "read") return where((before) => !READ_OPTION_WITH_VALUE.test(before));
  if (/^(printf|test|\[\[?)$/.test(builtin)) return where((before) => before === "-v");
  if (!DECLARING.has(builtin)) return [];
  // With `declare -n`, the value is a name too.
  const isReference = builtin !== "export" && options.includes("n");
  return operands.map(({ parts }) =>
    isReference || !parts.includes("=") ? parts : parts.slice(0, parts.indexOf("=")),
  );
}

export const variablesOf = perTemplate((syntax) => new Variables(syntax));
