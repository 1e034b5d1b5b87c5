/** The types of the builtins. They depend on their arguments' types, which is why builtins can only be called. */
import { join } from "../../types/join.ts";
import { isKeySubtype } from "../../types/subtype.ts";
import { isComparable } from "../../types/traits.ts";
import {
  BOOL,
  BOTTOM,
  FILE,
  FLOAT,
  type FuncType,
  INT,
  listOf,
  type MapType,
  mapOf,
  STRING,
  structOf,
  sumOf,
  type Type,
  tupleOf,
} from "../../types/type.ts";
import { plural } from "../../util/words.ts";
import type { Call } from "../syntax/tree.ts";
import { advice, type Context, shown } from "./context.ts";

const CAUSE = sumOf([
  { name: "Exit", element: INT },
  { name: "Signal", element: STRING },
  { name: "Timeout" },
  { name: "OutOfMemory" },
  { name: "Error", element: INT },
  { name: "Other" },
]);
const FAILURE = structOf([
  { name: "message", type: STRING },
  { name: "cause", type: CAUSE },
]);
const NOTHING_MAPPED = mapOf(BOTTOM, BOTTOM);

/** A call's arguments. Each accessor reports one that is not of the kind asked for. */
class Args {
  constructor(
    private readonly context: Context,
    private readonly name: string,
    private readonly call: Call,
    private readonly types: readonly Type[],
  ) {}

  type(at: number): Type {
    return this.types[at] ?? BOTTOM;
  }

  refuse(at: number, wanted: string, hint = ""): Type {
    if (this.type(at).kind === "bottom") return BOTTOM;
    return this.context.error(
      this.call.args[at] ?? this.call,
      `${this.name} takes ${wanted} here, but this is ${shown(this.type(at))}${hint}`,
    );
  }

  fit(at: number, found: Type, wanted: Type, role: string): void {
    this.context.require(this.call.args[at] ?? this.call, found, wanted, role);
  }

  /** Checks every argument against a fixed type. */
  are(wanted: readonly Type[], result: Type): Type {
    for (const [at, type] of wanted.entries()) {
      if (this.type(at).kind !== type.kind) this.refuse(at, shown(type), advice(this.type(at), type));
    }
    return result;
  }

  element(at: number, wanted = "a list"): Type {
    const type = this.type(at);
    return type.kind === "list" ? type.element : this.refuse(at, wanted);
  }

  pair(at: number, wanted: string): readonly [Type, Type] {
    const element = this.element(at, wanted);
    const [first, second, third] = element.kind === "tuple" ? element.items : [];
    if (first && second && !third) return [first, second];
    return [element.kind === "bottom" ? BOTTOM : this.refuse(at, wanted), BOTTOM];
  }

  /** A dir counts as a map from paths to files. */
  table(at: number, wanted = "a map or dir"): MapType {
    const type = this.type(at);
    if (type.kind === "map") return type;
    if (type.kind === "dir") return mapOf(STRING, FILE);
    this.refuse(at, wanted);
    return NOTHING_MAPPED;
  }

  /** A map or dir, and then one of its keys. */
  keyed(wanted?: string): MapType {
    const table = this.table(0, wanted);
    if (table.key.kind === "bottom") this.comparable(1, this.type(1));
    else this.fit(1, this.type(1), table.key, "the key");
    return table;
  }

  func(at: number, arity: number): FuncType | undefined {
    const type = this.type(at);
    if (type.kind === "func" && type.params.length === arity) return type;
    this.refuse(at, `a function of ${arity === 1 ? "one argument" : "two arguments"}`);
    return undefined;
  }

  comparable(at: number, type: Type): Type {
    if (isComparable(type)) return type;
    return this.context.error(this.call.args[at] ?? this.call, `${this.name} cannot compare ${shown(type)}`);
  }

  /** For `sortBy` and `groupBy`: the type of key that the function gives for the list's elements. */
  sortKey(): Type {
    const func = this.func(0, 1);
    if (func) this.fit(1, this.element(1), func.params[0] ?? BOTTOM, "the elements");
    return this.comparable(0, func?.result ?? BOTTOM);
  }
}

function reduce(args: Args): Type {
  const func = args.func(0, 2);
  if (!func) return BOTTOM;
  args.fit(1, args.element(1), func.result, "the elements");
  for (const param of func.params) args.fit(0, func.result, param, "the function's result");
  return func.result;
}

function fold(args: Args): Type {
  const func = args.func(0, 2);
  const [accumulator, element] = func?.params ?? [];
  if (!func || !accumulator || !element) return BOTTOM;
  args.fit(0, func.result, accumulator, "the function's result");
  args.fit(1, args.element(1), element, "the elements");
  args.fit(2, args.type(2), accumulator, "the start");
  return func.result;
}

function has(args: Args): Type {
  const holder = args.type(0);
  if (holder.kind !== "list") args.keyed("a map, dir or list");
  else if (isKeySubtype(holder.element, args.type(1))) args.comparable(1, args.type(1));
  else args.fit(1, args.type(1), args.comparable(0, holder.element), "what is searched for");
  return BOOL;
}

function get(args: Args): Type {
  const { value } = args.keyed();
  return join(value, args.type(2)) ?? args.refuse(2, `a default like the values, which are ${shown(value)},`);
}

function map(args: Args): Type {
  if (args.type(0).kind === "dir") return args.table(0);
  const [key, value] = args.pair(0, "a list of pairs, or a dir");
  return mapOf(args.comparable(0, key), value);
}

function list(args: Args): Type {
  const { key, value } = args.table(0);
  return listOf(tupleOf(key, value));
}

function flatten(args: Args): Type {
  const inner = args.element(0, "a list of lists");
  if (inner.kind === "bottom") return listOf(BOTTOM);
  return inner.kind === "list" ? inner : args.refuse(0, "a list of lists");
}

function unzip(args: Args): Type {
  const element = args.element(0, "a list of tuples");
  if (element.kind === "tuple" && element.items.length === 2) return tupleOf(...element.items.map(listOf));
  return element.kind === "bottom" ? tupleOf(listOf(BOTTOM), listOf(BOTTOM)) : args.refuse(0, "a list of pairs");
}

const SIZED: readonly Type["kind"][] = ["string", "list", "map", "file", "dir", "bottom"];

const RULES = {
  len: [1, (args) => (SIZED.includes(args.type(0).kind) ? INT : args.refuse(0, "a string, list, map, file or dir"))],
  int: [1, (args) => args.are([FLOAT], INT)],
  float: [1, (args) => args.are([INT], FLOAT)],
  range: [2, (args) => args.are([INT, INT], listOf(INT))],
  zip: [2, (args) => listOf(tupleOf(args.element(0), args.element(1)))],
  unzip: [1, unzip],
  flatten: [1, flatten],
  map: [1, map],
  list: [1, list],
  reduce: [2, reduce],
  fold: [3, fold],
  panic: [1, (args) => args.are([STRING], BOTTOM)],
  error: [2, (args) => args.are([INT, STRING], BOTTOM)],
  trace: [1, (args) => args.type(0)],
  delay: [1, (args) => args.type(0)],
  try: [
    1,
    (args) =>
      sumOf([
        { name: "Ok", element: args.type(0) },
        { name: "Err", element: FAILURE },
      ]),
  ],
  has: [2, has],
  get: [3, get],
  without: [2, (args) => (args.keyed() === NOTHING_MAPPED ? BOTTOM : args.type(0))],
  keys: [1, (args) => listOf(args.table(0).key)],
  sort: [1, (args) => listOf(args.comparable(0, args.element(0)))],
  sortBy: [2, (args) => (args.sortKey().kind === "bottom" ? BOTTOM : args.type(1))],
  groupBy: [2, (args) => mapOf(args.sortKey(), args.type(1))],
  show: [1, () => STRING],
  digest: [1, () => STRING],
} satisfies Record<string, readonly [arity: number, rule: (args: Args) => Type]>;

export type BuiltinName = keyof typeof RULES;

export const isBuiltinName = (name: string): name is BuiltinName => Object.hasOwn(RULES, name);

export const BUILTIN_NAMES: readonly BuiltinName[] = Object.keys(RULES).filter(isBuiltinName);

export function checkBuiltin(context: Context, name: BuiltinName, call: Call, types: readonly Type[]): Type {
  const [arity, rule] = RULES[name];
  if (types.length !== arity)
    return context.error(call, `${name} takes ${plural(arity, "argument")}, but is given ${types.length}`);
  return rule(new Args(context, name, call, types));
}
