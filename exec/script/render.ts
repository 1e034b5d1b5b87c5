/**
 * Writes a script out for bash, so that its strings stay text.
 *
 * A string never appears as itself: only letters and the like do, and every other character is a `\x` escape inside
 * `$'…'`. So even if its context were misjudged, it could come out wrong but could not become syntax.
 */
import { InputError } from "../failure.ts";
import type { Hole, Script } from "../task.ts";
import { type Document, findSpots, MARK, type Spot } from "./contexts.ts";

type Strings = Extract<Hole, { kind: "text" | "words" }>;

/** `paths` gives, for each hole, the paths that it stands for. */
export function renderScript(script: Script<unknown>, paths: readonly (readonly string[])[]): string {
  const strings = script.holes.filter(isStrings);
  const text = skeleton(script, paths);
  const texts = strings.flatMap((hole) => (hole.kind === "text" ? hole.text : hole.words));
  if (texts.some((each) => each.includes(MARK)) || text.split(MARK).length !== strings.length + 1) {
    throw new InputError("a string in the script holds a NUL, which bash cannot take; pass it as a file");
  }
  return strings.length === 0 ? text : new Renderer(text).render(strings);
}

/** Whether the string in this hole is split into words. */
export function standsAlone(script: Script<unknown>, hole: number): boolean {
  const paths = script.holes.map(() => ["path"]);
  return findSpots(skeleton(script, paths))[script.holes.slice(0, hole).filter(isStrings).length]?.quoting === "alone";
}

const isStrings = (hole: Hole<unknown>): hole is Strings => hole.kind === "text" || hole.kind === "words";

/** The script with its code and paths in place, and a mark for each string. */
function skeleton({ fragments, holes }: Script<unknown>, paths: readonly (readonly string[])[]): string {
  const filled = holes.map((hole, at) =>
    hole.kind === "code" ? hole.code : isStrings(hole) ? MARK : paths[at]?.join(" "),
  );
  return fragments.map((fragment, at) => fragment + (filled[at] ?? "")).join("");
}

const hex = (char: string): string => `\\x${char.charCodeAt(0).toString(16).padStart(2, "0")}`;

/** Characters past ASCII mean nothing to bash. */
const literal = (text: string): string => `$'${text.replace(/[^\w./:@%+,=\x80-\uffff-]/g, hex)}'`;

const IS_PLAIN = /^[\w./:@%+,=-]+$/;
/** Linux refuses to start a program whose environment is too large. */
const MOST_EXPORTED = 16_384;

class Renderer {
  /** Where `$'…'` is not understood, strings are read from variables. */
  readonly #variables: string[] = [];
  /** Quoted here-documents that need a variable. They lose their quotes, and their own text is escaped instead. */
  readonly #unquoted = new Set<Document>();

  constructor(private readonly text: string) {}

  render(strings: readonly Strings[]): string {
    const spots = findSpots(this.text);
    const edits = spots.map((spot, at) => ({
      start: spot.offset - spot.dangling.length,
      end: spot.offset + 1,
      text: this.#spell(spot, strings[at] ?? { kind: "text", text: "" }),
    }));
    for (const [number, document] of [...this.#unquoted].entries()) {
      let delimiter = `MILLRACE_END_${number}`;
      while (this.text.includes(delimiter)) delimiter += "_";
      edits.push({ start: document.wordStart, end: document.wordEnd, text: delimiter });
      for (const { index } of this.text.slice(document.start, document.end).matchAll(/[\\$`]/g)) {
        edits.push({ start: document.start + index, end: document.start + index, text: "\\" });
      }
      const lineEnd = this.text.indexOf("\n", document.end);
      if (document.end < this.text.length)
        edits.push({ start: document.end, end: lineEnd < 0 ? this.text.length : lineEnd, text: delimiter });
    }
    let [rendered, copied] = ["", 0];
    for (const { start, end, text } of edits.sort((a, b) => a.start - b.start)) {
      rendered += this.text.slice(copied, start) + text;
      copied = end;
    }
    return this.#prelude() + rendered + this.text.slice(copied);
  }

  /** On the first line, so that bash's line numbers stay true. Exported, so that `export -f` carries them along. */
  #prelude(): string {
    const keyword = this.#variables.join("").length < MOST_EXPORTED ? "export " : "";
    return this.#variables.map((text, at) => `${keyword}millrace_text_${at}=${literal(text)}; `).join("");
  }

  #variable(text: string): string {
    return `\${millrace_text_${this.#variables.push(text) - 1}}`;
  }

  #spell({ quoting, dangling, document, offset }: Spot, strings: Strings): string {
    const text = strings.kind === "text" ? strings.text : strings.words.join(" ");
    const escaped = dangling && `\\${dangling}`;
    switch (quoting) {
      case "alone":
        return (strings.kind === "text" ? text.split(/[ \t\n]+/).filter(Boolean) : strings.words)
          .map(literal)
          .join(" ");
      case "word": {
        const words = strings.kind === "words" && strings.words.length > 0 ? strings.words : [text];
        return (dangling === "$" ? escaped : "") + words.map(literal).join(" ");
      }
      case "single":
        return `'${literal(text)}'`;
      case "double":
        return `${escaped}"${literal(text)}"`;
      case "ansi":
        return `${escaped}'${literal(text)}$'`;
      case "parameter":
        return `${escaped}"${this.#variable(text)}"`;
      case "comment":
        return "";
      case "arithmetic":
        if (/^[+-]?\d+$/.test(text)) return dangling + text;
        throw new InputError(
          `bash would run ${JSON.stringify(text.slice(0, 60))} as code in arithmetic, which takes only a whole number`,
        );
      case "document": {
        const extendsName = /\$\w*$/.test(this.text.slice(Math.max(0, offset - 200), offset));
        if (IS_PLAIN.test(text) && !dangling && !extendsName && !document?.delimiter.includes(text)) return text;
        if (document?.isQuoted) this.#unquoted.add(document);
        return escaped + this.#variable(text);
      }
    }
  }
}
