import type { Range, Source } from "./source.ts";

/** Finds the documentation of what starts at an offset: the comments directly above, each on lines of its own. */
export function documentationIn(source: Source, comments: readonly Range[]): (start: number) => string {
  const byLastLine = new Map(comments.map((comment) => [source.lineAt(comment.end), comment]));
  const startsLine = (offset: number): boolean =>
    source.text.slice(source.lineRange(source.lineAt(offset)).start, offset).trim() === "";
  return (start) => {
    const parts: string[] = [];
    let above = startsLine(start) ? byLastLine.get(source.lineAt(start) - 1) : undefined;
    for (; above && startsLine(above.start); above = byLastLine.get(source.lineAt(above.start) - 1)) {
      parts.push(withoutMarkers(source.slice(above)));
    }
    return parts.reverse().join("\n").trim();
  };
}

const withoutMarkers = (comment: string): string =>
  comment.startsWith("//")
    ? comment.replace(/^\/\/ ?/, "").trimEnd()
    : comment
        .slice(2, -2)
        .replace(/^[ \t]*(\* ?)?/gm, "")
        .trim();
