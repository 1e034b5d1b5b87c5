import { type Cursor, SyntaxFault } from "./cursor.ts";
import type { Range } from "./source.ts";
import type { Expr, ScriptText } from "./tree.ts";

/** `"}` ends a script unless `'` follows, as in `awk '{print "x"}'`. */
const BOUNDARY = /\{\{|"\}(?!')|\0/g;

/** Reads from `{"` to `"}`. Holes are parsed where they stand, so their errors point at their true place. */
export function parseScript(cursor: Cursor, parseHole: () => Expr): ScriptText {
  const { text } = cursor.source;
  const opening = { start: cursor.token.start, end: cursor.token.start + 2 };
  if (!text.startsWith('{"', opening.start)) cursor.unexpected('a script, which starts with {" on the same line');
  const wasInHole = cursor.lexer.inHole;
  const fragments: string[] = [];
  const fragmentRanges: Range[] = [];
  const holes: Expr[] = [];
  for (let start = opening.start; ; start = cursor.token.start) {
    BOUNDARY.lastIndex = start + 2;
    const boundary =
      BOUNDARY.exec(text) ?? cursor.fail('this script is never closed with "}', opening, { isUnfinished: true });
    const end = boundary.index + 2;
    if (boundary[0] === "\0") cursor.fail("a script cannot hold a NUL", { start: boundary.index, end: end - 1 });
    fragments.push(text.slice(start + 2, boundary.index));
    fragmentRanges.push({ start: start + 2, end: boundary.index });
    cursor.lexer.inHole = wasInHole || boundary[0] === "{{";
    cursor.take({ kind: "script", text: text.slice(start, end), start, end });
    if (boundary[0] !== "{{") return { fragments, fragmentRanges, holes, start: opening.start, end };
    holes.push(holeAt(cursor, parseHole));
  }
}

function holeAt(cursor: Cursor, parseHole: () => Expr): Expr {
  try {
    const hole = parseHole();
    return cursor.source.text.startsWith("}}", cursor.token.start) ? hole : cursor.unexpected("`}}`");
  } catch (error) {
    if (!(error instanceof SyntaxFault) || error.details.isFinal) throw error;
    throw new SyntaxFault(error.range, error.message, { ...error.details, isInHole: true });
  }
}
