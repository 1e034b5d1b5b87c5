import type { Matcher, RE2JS } from "re2js";
import { ValueError } from "../../../values/error.ts";

let engine: typeof RE2JS | undefined;

/** Matching is plain computation and cannot wait, so the engine is loaded before a program that names it starts. */
export async function loadRegexpEngine(): Promise<void> {
  engine ??= (await import("re2js")).RE2JS;
}

const MAX_COMPILED = 256;
const compiled = new Map<string, RE2JS>();

export function compileRegexp(pattern: string): RE2JS {
  const known = compiled.get(pattern);
  if (known !== undefined) return known;
  if (engine === undefined) throw new Error("the regular expression engine is not loaded");
  let regexp: RE2JS;
  try {
    regexp = engine.compile(pattern);
  } catch (error) {
    const problem = error instanceof Error ? error.message.replace("error parsing regexp: ", "") : String(error);
    throw new ValueError(`not a valid regular expression: ${problem}`);
  }
  if (compiled.size === MAX_COMPILED) compiled.clear();
  compiled.set(pattern, regexp);
  return regexp;
}

/** What each group of the leftmost match captured; empty for a group that took no part. */
export function captures(regexp: RE2JS, text: string): string[] | undefined {
  const matcher = regexp.matcher(text);
  if (!matcher.find()) return undefined;
  return Array.from({ length: regexp.groupCount() }, (_, index) => matcher.group(index + 1) ?? "");
}

/** As in Go, a name is as long as it can be, so `$1x` is the group called `1x`. */
const REFERENCE = /\$(?:\$|([\p{L}\p{Nd}_]+)|\{([\p{L}\p{Nd}_]+)\})/gu;

function captured(matcher: Matcher, name: string): string {
  const names = matcher.pattern().namedGroups();
  const index = /^(?:0|[1-9]\d*)$/.test(name) ? Number(name) : Object.hasOwn(names, name) ? names[name] : undefined;
  return index === undefined || index > matcher.groupCount() ? "" : (matcher.group(index) ?? "");
}

/** The pieces of Go's `ReplaceAllString`, in order. */
export function* replacedPieces(regexp: RE2JS, text: string, template: string): Generator<string> {
  const matcher = regexp.matcher(text);
  let copiedTo = 0;
  for (let from = 0; from <= text.length && matcher.find(from); ) {
    const start = matcher.start();
    const end = matcher.end();
    yield text.slice(copiedTo, start);
    // An empty match that touches the match before it is not replaced.
    if (end > copiedTo || start === 0) {
      yield template.replace(REFERENCE, (whole, bare, braced) =>
        whole === "$$" ? "$" : captured(matcher, bare ?? braced),
      );
    }
    copiedTo = end;
    from = Math.max(end, from + ((text.codePointAt(from) ?? 0) > 0xffff ? 2 : 1));
  }
  yield text.slice(copiedTo);
}
