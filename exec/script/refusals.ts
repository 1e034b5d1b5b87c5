/**
 * Refuses a string where no quoting can protect it, because bash evaluates the text again after it has expanded it.
 * For example, `[[ $x -gt 1 ]]` runs `date` if x is `a[$(date)]`. Strings that cannot do harm there are let through.
 */

import { abridged } from "../../util/words.ts";
import { quoteString } from "../../values/print.ts";
import type { Script } from "../task.ts";
import { arrayKeysOf, SPECIAL_IN_KEY } from "./array-keys.ts";
import { DECLARING } from "./bash/parser.ts";
import { type Command, literalText, MARK, type Scope, type Spot, spotsIn } from "./bash/syntax.ts";
import { spellParts } from "./parts.ts";
import { type Argument, argumentsOf, type Insertion, isPlain, textOf, withoutPrefixes } from "./strings.ts";
import { isString, perTemplate, syntaxOf } from "./template.ts";
import {
  afterBracket,
  NUMERIC_COMPARISON,
  optionsOf,
  READ_OPTION_WITH_VALUE,
  type Variables,
  variablesOf,
} from "./variables.ts";

export interface Refusal {
  /** The index of the hole to blame. */
  readonly hole: number;
  readonly message: string;
}

interface Rule {
  readonly refuses: RegExp;
  /** What bash would do to the string, if not "run". */
  readonly verb?: string;
  /** Completes "bash would run TEXT ...". */
  readonly where: string;
}

const NUMBER: Rule = { refuses: /^(?![+-]?\d+$)/, where: "as code in arithmetic, which takes only a whole number" };
/** Refuses expansions, assignments, and the names of variables that hold other strings. */
const EXPRESSION: Rule = {
  refuses:
    /[$`]|[<>]\(|(?<![=!<>])=(?!=)|<<=|>>=|(\+\+|--)\s*[A-Za-z_]|[\w\]]\s*(\+\+|--)(?!\s*\d)|\b(_|millrace_\w+)\b/,
  where: "as code in arithmetic; give it a whole number",
};
const SUBSCRIPT: Rule = {
  refuses: /\$[({[]|`|[<>]\(/,
  where:
    "as code in a subscript, unless the array is associative; declare it with -A before this, outside any condition",
};
const EVALUATED_LATER: Rule = {
  refuses: /\[.*(\$[({[]|`)/s,
  where: "as code where the script uses this variable in arithmetic or as a name",
};
const REEXPANDED_LATER: Rule = {
  refuses: SUBSCRIPT.refuses,
  where: "as code where the script has this variable expanded again",
};
const RESPLIT: Rule = {
  refuses: /[ \t\n*?]|\[.*\]|[+@!]\(/s,
  verb: "split or glob",
  where: "in the result of this expansion; put double quotes around all of it",
};
const NAME: Rule = { refuses: /[$`'"\\]|[<>]\(|\[(?![^[\]]*\]$)/, where: "as code in the name of a variable" };
const KEY_IN_NAME: Rule = {
  refuses: SPECIAL_IN_KEY,
  where:
    "as code in a subscript that a builtin expands again; put it in a variable k, and write 'name[$k]' in single quotes",
};
const ARRAY_START: Rule = { refuses: /^\(/, where: "as code as the elements of an array; write name=({{…}})" };
const ARRAY_ELEMENTS: Rule = { refuses: /[$`'"\\()<>;&|*?[{~#]/, where: ARRAY_START.where };
const DESCRIPTOR: Rule = {
  refuses: /[$`'"\\*?[]|^~|[<>]\(|\{.*(,|\.\.).*\}/s,
  where: "as code after >&, which expands a file's name twice; write &> instead",
};

const NAME_TAKERS = new Set([...DECLARING, "let", "[[", "[", "test", "printf", "read", "unset", "wait"]);

/** The first string that cannot go into this script, if there is one. */
export function findRefusal(written: Script<unknown>): Refusal | undefined {
  // A path that Millrace chooses has no special characters, so any such path can stand for it here.
  const script = spellParts(written, () => "/path");
  const { holes } = script;
  const withNul = holes.findIndex((hole) =>
    isString(hole) ? textOf(hole).includes(MARK) : hole.kind === "code" && hole.code.includes(MARK),
  );
  if (withNul >= 0)
    return { hole: withNul, message: "a string in the script holds a NUL, which bash cannot take; pass it as a file" };
  if (!holes.some(isString)) return undefined;

  const syntax = syntaxOf(script);
  const { rules, commands } = checksOf(syntax, script);
  for (const [at, hole] of holes.entries()) {
    if (!isString(hole)) continue;
    const text = textOf(hole);
    if (!syntax.spots.has(at) && text !== "" && !isPlain(text)) {
      const message = `cannot tell how to quote ${shown(text)} here, because the script has ${syntax.problem}`;
      return { hole: at, message };
    }
    const broken = rules.get(at)?.find(({ refuses }) => refuses.test(text));
    if (broken) return refusal(at, text, broken);
  }
  for (const { words, scope } of commands) {
    const args = withoutPrefixes(argumentsOf(words, holes));
    for (const [{ hole, text }, rule] of argumentRules(args, scope, variablesOf(syntax, script)))
      if (rule.refuses.test(text) && !arrayKeysOf(syntax, script).has(hole)) return refusal(hole, text, rule);
  }
  return undefined;
}

const shown = (text: string): string => abridged(quoteString(text.slice(0, 100)), 60);

const refusal = (hole: number, text: string, { verb = "run", where }: Rule): Refusal => ({
  hole,
  message: `bash would ${verb} ${shown(text)} ${where}`,
});

interface Checks {
  /** By hole, the rules that follow from its place alone. */
  readonly rules: ReadonlyMap<number, readonly Rule[]>;
  /** Those in which a string's role depends on the strings, as in `printf {{options}} {{name}}`. */
  readonly commands: readonly Command[];
}

const checksOf = perTemplate((syntax, script): Checks => {
  const variables = variablesOf(syntax, script);
  const rules = new Map<number, Rule[]>();
  const add = (spots: readonly Spot[], rule: Rule | undefined): void => {
    if (rule) for (const { hole } of spots) rules.set(hole, [...(rules.get(hole) ?? []), rule]);
  };
  for (const spot of syntax.spots.values()) add([spot], spot.inArithmetic ? NUMBER : subscriptRule(spot, variables));
  for (const { operator, target } of syntax.redirections) if (operator === ">&") add(spotsIn(target), DESCRIPTOR);
  for (const { name, value, scope } of variables.assignments) {
    add(spotsIn(value), valueRule(name, scope, variables));
    if (variables.isEvaluated(name)) add(spotsIn(afterBracket(value)), REEXPANDED_LATER);
  }
  add(
    [...syntax.spots.values()].filter(({ isResplit }) => isResplit),
    RESPLIT,
  );

  const commands = syntax.commands.filter(({ words }) => {
    const hasString = words.map(({ parts }) => spotsIn(parts).some(({ hole }) => isString(script.holes[hole])));
    const name = withoutPrefixes(argumentsOf(words, []));
    const at = words.length - name.length;
    return hasString.includes(true) && (hasString[at] || NAME_TAKERS.has(literalText(words[at]?.parts ?? [])));
  });
  return { rules, commands };
});

function subscriptRule({ subscriptOf, scope }: Spot, variables: Variables): Rule | undefined {
  if (subscriptOf === undefined || variables.isAssociative(subscriptOf, scope)) return undefined;
  return variables.mayBeAssociative(subscriptOf) ? SUBSCRIPT : EXPRESSION;
}

function valueRule(name: string, scope: Scope, variables: Variables): Rule | undefined {
  if (variables.isInteger(name, scope)) return EXPRESSION;
  if (variables.isReexpanded(name)) return REEXPANDED_LATER;
  return variables.isEvaluated(name) ? EVALUATED_LATER : undefined;
}

type Check = readonly [Insertion, Rule];

const checkAll = ({ insertions }: Argument, rule: Rule): Check[] => insertions.map((each) => [each, rule]);

const checkName = (insertion: Insertion): Check => [insertion, insertion.before.includes("[") ? KEY_IN_NAME : NAME];

function argumentRules([command, ...args]: readonly Argument[], scope: Scope, variables: Variables): Check[] {
  const namesWhere = (isName: (arg: Argument, at: number) => boolean): Check[] =>
    args.filter(isName).flatMap(({ insertions }) => insertions.map(checkName));
  const isOperator = (at: number, operator: RegExp): boolean => {
    const arg = args[at];
    return arg !== undefined && arg.insertions.length === 0 && operator.test(arg.text);
  };
  switch (command?.text) {
    case undefined:
      return [];
    case "let":
      return args.flatMap((arg) => checkAll(arg, EXPRESSION));
    case "[[":
      return [
        ...namesWhere((_, at) => isOperator(at - 1, /^-v$/)),
        ...args
          .filter((_, at) => isOperator(at - 1, NUMERIC_COMPARISON) || isOperator(at + 1, NUMERIC_COMPARISON))
          .flatMap((arg) => checkAll(arg, EXPRESSION)),
      ];
    case "[":
    case "test":
      return namesWhere((_, at) => args[at - 1]?.text === "-v");
    case "printf": {
      // Options may repeat, and the first word that is not one is the format.
      const format = args.findIndex(({ text }, at) => !text.startsWith("-v") && args[at - 1]?.text !== "-v");
      return namesWhere((_, at) => format < 0 || at < format);
    }
    case "read":
      return namesWhere(
        ({ text }, at) => !/^-[ers]*[dinNptu]/.test(text) && !isOperator(at - 1, READ_OPTION_WITH_VALUE),
      );
    case "unset":
    case "wait":
      return namesWhere(() => true);
    default: {
      if (!command || !DECLARING.has(command.text)) return [];
      // To `export`, -n means something else; and it takes `(…)` for an array only when told to.
      const isDeclare = command.text !== "export" && command.text !== "readonly";
      const options = isDeclare ? optionsOf(args) : optionsOf(args).replaceAll("n", "");
      return args.flatMap(({ insertions }) =>
        insertions.flatMap((each) => declarationRules(each, options, isDeclare, scope, variables)),
      );
    }
  }
}

/** For a string in an argument of `declare` or its like. It may lie in the name, in the value, or span the `=`. */
function declarationRules(
  insertion: Insertion,
  options: string,
  isDeclare: boolean,
  scope: Scope,
  variables: Variables,
): Check[] {
  const { before, text } = insertion;
  const [target, name] = /^([^=[+]*)(?:\[[^[\]]*\])?\+?=/.exec(before + text) ?? [];
  if (target === undefined || name === undefined) return [checkName(insertion)];
  const checks: Check[] = [];
  const inTarget = Math.max(0, target.length - before.length);
  if (inTarget > 0) {
    const isInSubscript = before.includes("[");
    checks.push(
      checkName(isInSubscript ? insertion : { ...insertion, text: text.slice(0, inTarget).replace(/\+?=$/, "") }),
    );
  }
  const value = { ...insertion, before: before.slice(target.length), text: text.slice(inTarget) };
  if (options.includes("n")) checks.push(checkName(value));
  const rule = options.includes("i") ? EXPRESSION : valueRule(name, scope, variables);
  if (rule) checks.push([value, rule]);
  if (/[aA]/.test(options) || (isDeclare && variables.mayBeArray(name))) {
    if (value.before === "") checks.push([value, ARRAY_START]);
    if (value.before.startsWith("(")) checks.push([value, ARRAY_ELEMENTS]);
  }
  return checks;
}
