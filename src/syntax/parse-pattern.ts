import type { Cursor } from "./cursor.ts";
import { tagOf } from "./literals.ts";
import type { Name, Pattern } from "./tree.ts";

export const parsePattern = (cursor: Cursor): Pattern => cursor.nested(() => patternAt(cursor));

export const binding = ({ text, start, end }: Name): Pattern => ({ kind: "bind", name: text, start, end });

function patternAt(cursor: Cursor): Pattern {
  const first = cursor.token;
  if (cursor.accept("_")) return { kind: "ignore", ...cursor.from(first) };
  if (first.kind === "tag") {
    const tag = tagOf(cursor.take());
    const element = cursor.acceptHugging("(") ? parsePattern(cursor) : undefined;
    if (element) cursor.expect(")");
    return { kind: "variant-pattern", tag, element, ...cursor.from(first) };
  }
  if (cursor.accept("(")) {
    const items = cursor.commaSeparated(")", () => parsePattern(cursor));
    if (items.length > 1) return { kind: "tuple-pattern", items, ...cursor.from(first) };
    return items[0] ?? cursor.fail("expected a pattern", cursor.previous);
  }
  if (cursor.accept("{")) {
    if (cursor.at("}")) cursor.unexpected("a field's name");
    const fields = cursor.commaSeparated("}", () => {
      const name = cursor.name("a field's name");
      return { name, pattern: cursor.accept(":") ? parsePattern(cursor) : binding(name) };
    });
    return { kind: "struct-pattern", fields, ...cursor.from(first) };
  }
  if (cursor.accept("[")) return { kind: "list-pattern", ...listParts(cursor), ...cursor.from(first) };
  if (["int", "float", "string"].includes(first.kind) || cursor.at("true") || cursor.at("false")) {
    cursor.fail("a pattern cannot hold a literal; compare with `if` and `==`");
  }
  return binding(cursor.name("a pattern"));
}

function listParts(cursor: Cursor): { items: Pattern[]; rest?: Pattern } {
  const items: Pattern[] = [];
  let rest: Pattern | undefined;
  cursor.commaSeparated("]", () => {
    const dots = cursor.token;
    if (rest) cursor.fail("the `...` part must come last");
    if (items.length === 0 || !cursor.accept("...")) items.push(parsePattern(cursor));
    else rest = cursor.at("]") || cursor.at(",") ? { kind: "ignore", ...cursor.from(dots) } : parsePattern(cursor);
  });
  return { items, rest };
}
