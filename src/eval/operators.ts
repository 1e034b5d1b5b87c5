import type { Type } from "../../types/type.ts";
import { present } from "../../util/present.ts";
import { ValueError } from "../../values/error.ts";
import { checkInt, checkStringLength, intTooLarge, LIMITS } from "../../values/limits.ts";
import { mergeMaps } from "../../values/map.ts";
import { asBool, asDir, asFloat, asInt, asList, asMap, asString, mistyped } from "../../values/narrow.ts";
import { compareStrings } from "../../values/strings.ts";
import type { Chain, Link, Operator } from "../syntax/tree.ts";
import type { Code, Compiler, Scope } from "./code.ts";
import { complete } from "./complete.ts";
import { equal } from "./equal.ts";
import { reserve, reserveList } from "./memory.ts";
import { isPending, withRecipe } from "./pending.ts";
import { type Frame, type Lazy, Site } from "./site.ts";

type Operation = (a: Lazy, b: Lazy) => Lazy;

/** The Euclidean remainder, which is never negative: `-7 % 3` is 2. */
function remainder(a: bigint, b: bigint): bigint {
  if (b === 0n) throw new ValueError("division by zero");
  const rest = a % b;
  return rest >= 0n ? rest : b > 0n ? rest + b : rest - b;
}

function shiftCount(count: bigint): bigint {
  if (count < 0n) throw new ValueError(`cannot shift by a negative count, ${count}`);
  return count;
}

function shiftLeft(a: bigint, count: bigint): bigint {
  if (shiftCount(count) > LIMITS.intBits && a !== 0n) throw intTooLarge();
  return large(a === 0n ? a : a << count);
}

const ONE_WORD = 2n ** 64n;

/** Checks an int result against the size limit, and counts its memory if it is large. */
function large(int: bigint): bigint {
  if (int > ONE_WORD || -int > ONE_WORD) reserve(100);
  return checkInt(int);
}

function concatenate(a: string, b: string): string {
  checkStringLength(a.length + b.length);
  reserve((a.length + b.length) >> 6);
  return a + b;
}

export function append(lists: readonly (readonly Lazy[])[]): Lazy[] {
  reserveList(lists.reduce((length, list) => length + list.length, 0));
  const [first = [], second = []] = lists;
  return lists.length === 2 ? first.concat(second) : lists.flat();
}

const ARITHMETIC: Partial<Record<`${Type["kind"]} ${Operator}`, Operation>> = {
  "int +": (a, b) => large(asInt(a) + asInt(b)),
  "int -": (a, b) => large(asInt(a) - asInt(b)),
  "int *": (a, b) => large(asInt(a) * asInt(b)),
  "int /": (a, b) => (asInt(a) - remainder(asInt(a), asInt(b))) / asInt(b),
  "int %": (a, b) => remainder(asInt(a), asInt(b)),
  "int <<": (a, b) => shiftLeft(asInt(a), asInt(b)),
  "int >>": (a, b) => asInt(a) >> shiftCount(asInt(b)),
  "float +": (a, b) => asFloat(a).add(asFloat(b)),
  "float -": (a, b) => asFloat(a).subtract(asFloat(b)),
  "float *": (a, b) => asFloat(a).multiply(asFloat(b)),
  "float /": (a, b) => asFloat(a).divide(asFloat(b)),
  "string +": (a, b) => concatenate(asString(a), asString(b)),
  "list +": (a, b) => append([asList(a), asList(b)]),
  "map +": (a, b) => mergeMaps(asMap(a), asMap(b)),
  "dir +": (a, b) => asDir(a).plus(asDir(b)),
};

const ORDERS: Partial<Record<Operator, (order: number) => boolean>> = {
  "<": (order) => order < 0,
  "<=": (order) => order <= 0,
  ">": (order) => order > 0,
  ">=": (order) => order >= 0,
};

function order(a: Lazy, b: Lazy): number {
  if (typeof a === "bigint") return a < asInt(b) ? -1 : a === b ? 0 : 1;
  return typeof a === "string" ? compareStrings(a, asString(b)) : asFloat(a).compare(asFloat(b));
}

/** Undefined for `==` on compound values, which may need only some of their parts. */
function strictOperation(operator: Operator, type: Type): Operation | undefined {
  if (operator === "==" || operator === "!=") {
    const isPrimitive = type.kind === "int" || type.kind === "string" || type.kind === "bool";
    return isPrimitive ? (a, b) => (a === b) === (operator === "==") : undefined;
  }
  const holds = ORDERS[operator];
  return holds ? (a, b) => holds(order(a, b)) : (ARITHMETIC[`${type.kind} ${operator}`] ?? (() => mistyped("none")));
}

type LinkCode = (left: Lazy, scope: Scope, frame: Frame) => Lazy;

function compileLink(compiler: Compiler, link: Link): LinkCode {
  const { operator } = link;
  const right = compiler.expr(link.operand);
  const span = compiler.span(link);
  const type = compiler.analysis.typeOf(link);
  const deferred = compiler.deferred(() => [link.operand]);
  if (operator === "~>") {
    return (left, scope, frame) => {
      const site = new Site(span, frame);
      return site.choose(
        "what follows ~>",
        complete(left, type, site),
        () => right(scope, frame),
        () => [deferred(scope)],
      );
    };
  }
  if (operator === "&&" || operator === "||") {
    const decisive = operator === "||";
    return (left, scope, frame) =>
      new Site(span, frame).choose<Lazy, Lazy>(
        `what follows ${operator}`,
        left,
        (known) => (known === decisive ? known : right(scope, frame)),
        () => [deferred(scope)],
      );
  }
  const operation = strictOperation(operator, type);
  if (!operation) {
    return (left, scope, frame) => {
      const site = new Site(span, frame);
      return site.after<Lazy, Lazy>(
        equal(left, right(scope, frame), type, site),
        (same) => asBool(same) === (operator === "=="),
      );
    };
  }
  return (a, scope, frame) => {
    const b = right(scope, frame);
    if (isPending(a) || isPending(b)) {
      const site = new Site(span, frame);
      const step = ([x, y]: readonly Lazy[]): Lazy => operation(present(x), present(y));
      const result = operator === "+" ? site.join<Lazy>([a, b], step) : site.afterAll<Lazy, Lazy>([a, b], step);
      return type.kind === "dir" ? withRecipe(result, { name: operator, operands: [a, b] }) : result;
    }
    try {
      return operation(a, b);
    } catch (error) {
      throw new Site(span, frame).placeError(error);
    }
  };
}

export function compileChain(compiler: Compiler, chain: Chain): Code {
  const first = compiler.expr(chain.first);
  const links = chain.links.map((link) => compileLink(compiler, link));
  return (scope, frame) => {
    let value = first(scope, frame);
    for (const link of links) value = link(value, scope, frame);
    return value;
  };
}
