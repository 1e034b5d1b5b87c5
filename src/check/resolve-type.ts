import { named } from "../../types/subtype.ts";
import { extentOf, isComparable } from "../../types/traits.ts";
import { BOTTOM, funcOf, labelled, listOf, mapOf, structOf, sumOf, type Type } from "../../types/type.ts";
import { suggestion } from "../../util/spelling.ts";
import { withCommas } from "../../util/words.ts";
import { LIMITS } from "../../values/limits.ts";
import type { Range } from "../syntax/source.ts";
import type { Item, Name, TypeExpr } from "../syntax/tree.ts";
import { aliasKey, aliasNames, type Context, type Scope, shown } from "./context.ts";

/** The type that a type expression stands for. */
export function resolveType(context: Context, node: TypeExpr, scope: Scope): Type {
  // Names that share a type share its node, whose errors are then reported once.
  let type = context.analysis.types.get(node);
  if (!type) {
    type = withinLimits(context, node, resolve(context, node, scope));
    context.analysis.types.set(node, type);
  }
  return type;
}

export function withinLimits(context: Context, range: Range, type: Type): Type {
  const { depth, size } = extentOf(type);
  if (depth > LIMITS.nesting) return context.error(range, `a type can nest ${LIMITS.nesting} deep at most`);
  return size > LIMITS.typeParts
    ? context.error(range, `a type can have ${withCommas(LIMITS.typeParts)} parts at most`)
    : type;
}

export function requireDistinct(context: Context, names: readonly Name[], noun: string): void {
  const seen = new Set<string>();
  for (const name of names) {
    if (seen.has(name.text)) context.error(name, `the ${noun} ${name.text} is given twice`);
    seen.add(name.text);
  }
}

export function requireKey(context: Context, range: Range, key: Type): Type {
  return isComparable(key)
    ? key
    : context.error(range, `${shown(key)} cannot be a map's key, since == does not take it`);
}

export function resolveItems(context: Context, items: readonly Item[], scope: Scope): Type[] {
  return items.map(({ name, type }) => {
    const resolved = resolveType(context, type, scope);
    return name ? labelled(name.text, resolved) : resolved;
  });
}

function resolve(context: Context, node: TypeExpr, scope: Scope): Type {
  const part = (inner: TypeExpr): Type => resolveType(context, inner, scope);
  switch (node.kind) {
    case "basic-type":
      return { kind: node.name };
    case "named-type":
      return resolveAlias(context, node.path, scope);
    case "list-type":
      return listOf(part(node.element));
    case "map-type":
      return mapOf(requireKey(context, node.key, part(node.key)), part(node.value));
    case "struct-type":
    case "module-type": {
      requireDistinct(
        context,
        node.fields.map(({ name }) => name),
        "field",
      );
      const fields = node.fields.map(({ name, type }) => ({ name: name.text, type: part(type) }));
      return node.kind === "struct-type" ? structOf(fields) : { kind: "module", fields, aliases: [] };
    }
    case "tuple-type": {
      const items = resolveItems(context, node.items, scope);
      return items.length > 1 ? { kind: "tuple", items } : (items[0] ?? BOTTOM);
    }
    case "func-type":
      return funcOf(resolveItems(context, node.params, scope), part(node.result));
    case "sum-type":
      requireDistinct(
        context,
        node.tags.map(({ name }) => name),
        "tag",
      );
      return sumOf(
        node.tags.map(({ name, element }) => ({ name: name.text, ...(element && { element: part(element) }) })),
      );
  }
}

const BASIC_NAMES = ["int", "float", "string", "bool", "file", "dir"];

function resolveAlias(context: Context, [first, ...rest]: readonly [Name, ...Name[]], scope: Scope): Type {
  const binding = scope.lookup(rest.length === 0 ? aliasKey(first.text) : first.text);
  if (!binding) {
    const hint = suggestion(first.text, rest.length === 0 ? [...aliasNames(scope), ...BASIC_NAMES] : scope.names());
    return context.error(first, `there is no ${rest.length === 0 ? "type" : "module"} ${first.text}${hint}`);
  }
  binding.isUsed = true;
  let { type } = binding;
  for (const name of rest) {
    if (type.kind === "bottom") break;
    if (type.kind !== "module") return context.error(name, `only a module has types, and this is ${shown(type)}`);
    const members = name === rest.at(-1) ? type.aliases : type.fields;
    const member = named(members, name.text);
    const names = members.map((each) => each.name);
    if (!member) return context.error(name, `the module exports no type ${name.text}${suggestion(name.text, names)}`);
    type = member.type;
  }
  return type;
}
