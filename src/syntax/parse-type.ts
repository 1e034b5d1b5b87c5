import type { Cursor } from "./cursor.ts";
import { tagOf } from "./literals.ts";
import type { Item, Name, NamedItem, TypeExpr } from "./tree.ts";

const BASIC = ["int", "float", "string", "bool", "file", "dir"] as const;

export function atType(cursor: Cursor): boolean {
  const { kind } = cursor.token;
  return kind === "name" || kind === "tag" || [...BASIC, "[", "{", "(", "module", "func"].some((it) => cursor.at(it));
}

export const parseType = (cursor: Cursor): TypeExpr => cursor.nested(() => typeAt(cursor));

function typeAt(cursor: Cursor): TypeExpr {
  const first = cursor.token;
  const basic = BASIC.find((name) => cursor.accept(name));
  if (basic) return { kind: "basic-type", name: basic, ...cursor.from(first) };
  if (first.kind === "tag") return sumType(cursor);
  if (first.kind === "name") {
    const path: [Name, ...Name[]] = [cursor.name()];
    while (cursor.accept(".")) path.push(cursor.name());
    return { kind: "named-type", path, ...cursor.from(first) };
  }
  if (cursor.accept("[")) {
    const key = parseType(cursor);
    const isMap = cursor.accept(":");
    cursor.hug();
    const value = isMap ? parseType(cursor) : undefined;
    cursor.expect("]");
    const range = cursor.from(first);
    return value ? { kind: "map-type", key, value, ...range } : { kind: "list-type", element: key, ...range };
  }
  if (cursor.at("{") || cursor.accept("module")) {
    if (first.text === "module") cursor.hug();
    const fields = parseFields(cursor, "{", "}");
    return { kind: first.text === "{" ? "struct-type" : "module-type", fields, ...cursor.from(first) };
  }
  if (cursor.at("(")) return { kind: "tuple-type", items: parseItems(cursor), ...cursor.from(first) };
  cursor.expect("func", "a type");
  cursor.hug();
  return { kind: "func-type", params: parseItems(cursor), result: parseType(cursor), ...cursor.from(first) };
}

function sumType(cursor: Cursor): TypeExpr {
  const first = cursor.token;
  const tags: { name: Name; element?: TypeExpr }[] = [];
  // A bar with no tag after it belongs to a comprehension.
  do {
    const name = { ...cursor.token, text: tagOf(cursor.take()) };
    const element = cursor.acceptHugging("(") ? parseType(cursor) : undefined;
    if (element) cursor.expect(")");
    tags.push({ name, element });
  } while (cursor.at("|") && cursor.peek().kind === "tag" && cursor.take());
  return { kind: "sum-type", tags, ...cursor.from(first) };
}

/** `a, b int, c string` */
export function parseFields(cursor: Cursor, opener: string, closer: string): NamedItem[] {
  cursor.expect(opener);
  if (cursor.at(closer)) cursor.fail(opener === "(" ? "a function takes at least one argument" : "expected a field");
  return shareTypes(
    cursor,
    cursor.commaSeparated(closer, () => {
      const name = cursor.name();
      if (cursor.at(":")) cursor.fail("a type follows its name with no colon, as in `n int`");
      return { name, type: atType(cursor) ? parseType(cursor) : undefined };
    }),
  );
}

/** In parentheses: all types, or all fields. */
function parseItems(cursor: Cursor): Item[] {
  cursor.expect("(");
  if (cursor.at(")")) cursor.unexpected("a type");
  const pairs = cursor.commaSeparated(")", () => {
    const first = parseType(cursor);
    return { first, type: atType(cursor) ? parseType(cursor) : undefined };
  });
  if (pairs.every(({ type }) => !type)) return pairs.map(({ first }) => ({ type: first }));
  return shareTypes(
    cursor,
    pairs.map(({ first, type }) => {
      if (first.kind === "named-type" && first.path.length === 1) return { name: first.path[0], type };
      const isKeyword = first.kind === "basic-type" && type !== undefined;
      return cursor.fail(
        isKeyword ? `\`${first.name}\` is a keyword, and cannot be a name` : "give every item a name, or none",
        first,
      );
    }),
  );
}

/** A name with no type takes that of the next name that has one. */
function shareTypes(cursor: Cursor, items: readonly { name: Name; type: TypeExpr | undefined }[]): NamedItem[] {
  let shared: TypeExpr | undefined;
  const reversed = items.toReversed().map(({ name, type }) => {
    shared = type ?? shared;
    return { name, type: shared ?? cursor.fail(`${name.text} needs a type, as in \`${name.text} string\``, name) };
  });
  return reversed.reverse();
}
