/**
 * Writes a script out for bash, so that its strings stay text.
 *
 * A string that has any special character is assigned to a variable on the first line, and its hole becomes an
 * expansion of that variable. Bash does not parse what an expansion gives, so the string cannot become syntax whatever
 * surrounds it. `refusals.ts` deals with the places where bash does evaluate text again.
 *
 * The one exception is a function's body, which `export -f` and `declare -f` can take to a shell that lacks the
 * variables. There a string is written as `$'…'`, with `\x` escapes, wherever bash is sure to read that as one word.
 * Elsewhere the variable goes with the function: it is exported, or assigned again at the start of the body.
 */
import { present } from "../../util/present.ts";
import { InputError } from "../failure.ts";
import type { Script } from "../task.ts";
import { arrayKeysOf, SPECIAL_IN_KEY } from "./array-keys.ts";
import {
  type FunctionDefinition,
  functionsAround,
  type HereDocument,
  inFunction,
  MARK,
  type Source,
  type Spot,
  type Syntax,
} from "./bash/syntax.ts";
import { spellParts } from "./parts.ts";
import { findRefusal } from "./refusals.ts";
import { isPlain, textOf, wordsOf } from "./strings.ts";
import { interleave, isString, type StringHole, syntaxOf } from "./template.ts";
import { variablesOf } from "./variables.ts";

/** `paths` gives, for each hole, the paths that it stands for. */
export function renderScript(written: Script<unknown>, paths: readonly (readonly string[])[]): string {
  const script = spellParts(written, (hole, index) => present(paths[hole]?.[index]));
  const refusal = findRefusal(script);
  if (refusal) throw new InputError(refusal.message);
  if (script.fragments.some((fragment) => fragment.includes(MARK)))
    throw new InputError("the script holds a NUL, which bash cannot take");
  const pasted = script.holes.map((hole, at) => (hole.kind === "code" ? hole.code : (paths[at] ?? []).join(" ")));
  if (!script.holes.some(isString)) return interleave(script.fragments, pasted);
  return new Renderer(script, syntaxOf(script), pasted).render();
}

/** Whether the string in this hole is split into words. */
export const standsAlone = (script: Script<unknown>, hole: number): boolean =>
  syntaxOf(script).spots.get(hole)?.splits === "all";

/** Whether a string can be pasted into a here-document as it is, with no risk that it ends one or extends a name. */
export function fitsDocument(text: string, spot: Spot): boolean {
  if (!isPlain(text) || spot.dangling !== "" || spot.followsName) return false;
  return spot.documents.every(
    ({ delimiter }) => !delimiter.includes(text) && !(spot.inSubstitution && overlaps(text, delimiter)),
  );
}

/** In a substitution, a line that only starts with the delimiter can end the document. */
const overlaps = (text: string, delimiter: string): boolean =>
  Array.from(delimiter).some((_, at) => text.startsWith(delimiter.slice(at)));

/** Whether a number can be pasted into arithmetic as it is. `${x:-1}` would be a default value, and no offset. */
export const fitsArithmetic = (text: string, spot: Spot): boolean =>
  spot.dangling !== "" || !(spot.followsName || (spot.inParameter && /^[+-]/.test(text)));

/** As in `"${x/old/{{new}}}"`. */
export const isQuotedReplacement = (spot: Spot): boolean =>
  Boolean(spot.inParameter && spot.inQuotes && !spot.inPattern) && spot.quoting === "none" && !spot.subscriptOf;

/** Bash uses these two bytes as markers, and version 4.4 garbles them in the text of an exported function. */
export const hasInternalByte = (text: string): boolean => text.includes("\x01") || text.includes("\x7f");

const hex = (char: string): string => `\\x${char.charCodeAt(0).toString(16).padStart(2, "0")}`;

/** Characters past ASCII mean nothing to bash. */
const literal = (text: string): string => `$'${text.replace(/[^\w./:@%+,=\x80-\uffff-]/g, hex)}'`;

/** Linux takes at most 128 KiB in one environment variable, so a longer string is spread over several. */
const VARIABLE_SIZED = /.{1,30000}/gsu;
/** The environment shares its room, usually 2 MiB, with each command's arguments. */
const MAX_EXPORTED = 16_384;
const MAX_EXPORTED_WITH_FUNCTIONS = 1_000_000;
/** What a variable takes there besides its text: its name and a pointer. */
const VARIABLE_OVERHEAD = 32;

function environmentSize(texts: Iterable<string>): number {
  let bytes = 0;
  for (const text of texts) bytes += Buffer.byteLength(text) + VARIABLE_OVERHEAD;
  return bytes;
}

interface Edit {
  readonly start: number;
  readonly end: number;
  readonly text: string;
}

class Renderer {
  /** The name of the variable that holds each text. */
  readonly #variables = new Map<string, string>();
  /** The texts whose variables each function needs, those of the functions inside it included. */
  readonly #usedByFunction = new Map<FunctionDefinition, Set<string>>();
  /** Quoted here-documents that need a variable. They lose their quotes, and their own text is escaped instead. */
  readonly #unquoted = new Set<HereDocument>();

  constructor(
    private readonly script: Script<unknown>,
    private readonly syntax: Syntax,
    /** By hole, the text of those that are not strings. */
    private readonly pasted: readonly string[],
  ) {}

  render(): string {
    const body = this.#source(this.syntax.source);
    return this.#prelude() + body;
  }

  /** Goes on the first line, so that bash's line numbers stay true. */
  #prelude(): string {
    if (this.#variables.size === 0) return "";
    const exported = Array.from(this.#exportedTexts(), (text) => this.#variable(text));
    return `${this.#assignments(this.#variables.keys())}; ${exported.length > 0 ? `export ${exported.join(" ")}; ` : ""}`;
  }

  /** One command, because bash overflows its stack on a line with some 25,000 of them. */
  #assignments(texts: Iterable<string>): string {
    return Array.from(texts, (text) => `${this.#variable(text)}=${literal(text)}`).join(" ");
  }

  /** Small strings are exported for every function, since a file that the script sources may export any. */
  #exportedTexts(): ReadonlySet<string> {
    const usedBy = (isWanted: (name: string) => boolean): Set<string> =>
      new Set([...this.#usedByFunction].flatMap(([{ name }, texts]) => (isWanted(name) ? [...texts] : [])));
    const all = usedBy(() => true);
    if (environmentSize(all) < MAX_EXPORTED) return all;
    const needed = usedBy((name) => variablesOf(this.syntax, this.script).mayExportFunction(name));
    return environmentSize(needed) < MAX_EXPORTED_WITH_FUNCTIONS ? needed : new Set();
  }

  /** A function that may be printed assigns its own variables, and then restores the `$?` that it was called with. */
  #assignmentsInFunctions(source: Source): Edit[] {
    // No command could restore PIPESTATUS.
    if (!variablesOf(this.syntax, this.script).printsFunctions || this.syntax.source.text.includes("PIPESTATUS"))
      return [];
    const restoreStatus = "((millrace_status == 0)) || (exit $millrace_status) && :";
    return [...this.#usedByFunction].flatMap(([{ source: definedIn, bodyStart }, texts]) => {
      if (definedIn !== source || bodyStart === undefined) return [];
      const text = ` millrace_status=$? ${this.#assignments(texts)}; ${restoreStatus}; `;
      return { start: bodyStart, end: bodyStart, text };
    });
  }

  #source(source: Source): string {
    const edits: Edit[] = [];
    for (const { start, end, source: inner } of source.backquotes) {
      const continuations = lineCount(source.text.slice(start, end)) - lineCount(inner.text);
      edits.push({ start, end, text: this.#source(inner).replace(/[\\`]/g, "\\$&") + "\\\n".repeat(continuations) });
    }
    for (const [offset, hole] of source.holes)
      if (!source.backquotes.some(({ start, end }) => start <= offset && offset < end))
        edits.push(...this.#fill(hole, offset, source));
    const unquoting = source.documents.flatMap((each) => (this.#unquoted.has(each) ? unquote(each, source.text) : []));

    let rendered = "";
    let copied = 0;
    for (const { start, end, text } of this.#assignmentsInFunctions(source)
      .concat(edits, unquoting)
      .sort((a, b) => a.start - b.start)) {
      // Two keys in one word both ask to quote its bracket.
      if (start < copied) continue;
      rendered += source.text.slice(copied, start) + text;
      copied = end;
    }
    return rendered + source.text.slice(copied);
  }

  #fill(at: number, offset: number, source: Source): Edit[] {
    const hole = this.script.holes[at];
    const spot = this.syntax.spots.get(at);
    const replace = (text: string, start = offset): Edit => ({ start, end: offset + 1, text });
    if (!isString(hole)) return [replace(present(this.pasted[at]))];
    const text = textOf(hole);
    if (!spot) {
      // Only plain text gets this far, and it reads the same in any quotes. A delimiter must leave its body unexpanded.
      const isDelimiter = /(?<!<)<<-?[ \t]*\w*$/.test(source.text.slice(Math.max(0, offset - 200), offset));
      return [replace(isDelimiter ? `'${text}'` : text)];
    }
    const keyWord = arrayKeysOf(this.syntax, this.script).get(at);
    if (keyWord && SPECIAL_IN_KEY.test(text)) {
      const edits = [replace(this.#spell({ kind: "text", text: this.#expansion(text, spot) }, spot))];
      // Bash 5.2 expands the subscript again only if its bracket is quoted.
      const name = /^\w+(?=\[)/.exec(keyWord.source)?.[0];
      if (name === undefined) return edits;
      const bracket = keyWord.start + name.length;
      return [{ start: bracket, end: bracket + 1, text: "\\[" }, ...edits];
    }
    const edit = replace(this.#spell(hole, spot), offset - spot.dangling.length);
    return [spot.inParameter && spot.quoting === "single" ? withoutEmptyQuotes(edit, source.text) : edit];
  }

  #spell(hole: StringHole, spot: Spot): string {
    const { quoting, dangling } = spot;
    const text = textOf(hole);
    if (quoting === "comment") return "";
    if (spot.inArithmetic) return fitsArithmetic(text, spot) ? dangling + text : this.#expansion(text, spot);

    // A dangling character is kept as text, except for a backslash outside quotes, which only quotes what follows.
    const kept = dangling === "" || (dangling === "\\" && quoting === "none") ? "" : `\\${dangling}`;
    if (quoting === "document" && !spot.inParameter) {
      if (fitsDocument(text, spot)) return text;
      const document = spot.documents.at(-1);
      if (document?.isQuoted) this.#unquoted.add(document);
      return kept + this.#expansion(text, spot);
    }
    const words = wordsOf(hole, spot.splits)
      .map((word) => this.#word(word, spot))
      .join(" ");
    if (quoting === "single") return `'${words}'`;
    if (quoting === "ansi") return `${kept}'${words}$'`;
    return quoting === "double" && !spot.inParameter ? `${kept}"${words}"` : kept + words;
  }

  /** One word, for a place outside quotes or anywhere in `${…}`. */
  #word(text: string, spot: Spot): string {
    if (spot.inParameter) return this.#inParameter(text, spot);
    // The subscript of an indexed array takes double quotes, but no others.
    const { subscriptOf, scope } = spot;
    if (subscriptOf !== undefined && !variablesOf(this.syntax, this.script).isAssociative(subscriptOf, scope))
      return `"${this.#expansion(text, spot)}"`;
    const isLiteral = !spot.inExpansion && (text === "" || isPlain(text) || this.#staysInFunction(text, spot));
    return isLiteral ? literal(text) : `"${this.#expansion(text, spot)}"`;
  }

  /** Bash 5.2 rewrites a substitution's text and can lose a quote, so there a variable is used if at all possible. */
  #staysInFunction(text: string, spot: Spot): boolean {
    if (!inFunction(spot.scope)) return false;
    if (variablesOf(this.syntax, this.script).printsFunctions) return !(spot.inSubstitution && text.includes("'"));
    return !spot.inSubstitution && !hasInternalByte(text);
  }

  #inParameter(text: string, spot: Spot): string {
    const expansion = this.#expansion(text, spot);
    if (spot.quoting === "double" || spot.quoting === "document") return expansion;
    // In the word of a `case`, bash 5.2 leaves a stray byte for empty quotes.
    if (spot.inCase && text === "") return expansion;
    if (!isQuotedReplacement(spot)) return `"${expansion}"`;
    // Bash 4.2 would keep plain quotes as text here, and 5.2 needs them to protect an `&`. All versions read this form,
    // but 4.4 leaves a stray byte for an empty string.
    return text === "" ? expansion : `\${0+"${expansion}"}`;
  }

  #expansion(text: string, spot: Spot): string {
    if (!inFunction(spot.scope)) return `\${${this.#variable(text)}}`;
    // The `?` fails the function in a shell that did not get the variable.
    return (text.match(VARIABLE_SIZED) ?? [""])
      .map((piece) => {
        for (const definition of functionsAround(spot.scope))
          this.#usedByFunction.set(definition, (this.#usedByFunction.get(definition) ?? new Set()).add(piece));
        return `\${${this.#variable(piece)}?}`;
      })
      .join("");
  }

  #variable(text: string): string {
    const name = this.#variables.get(text) ?? `millrace_text_${this.#variables.size}`;
    this.#variables.set(text, name);
    return name;
  }
}

/** In bash 5.2, `case ${x-''"$v"}` does not match the value of v. */
function withoutEmptyQuotes({ start, end, text }: Edit, source: string): Edit {
  const before = source[start - 1] === "'" ? 1 : 0;
  const after = source[end] === "'" ? 1 : 0;
  return { start: start - before, end: end + after, text: text.slice(before, text.length - after) };
}

const lineCount = (text: string): number => text.split("\n").length;

/** Turns a quoted here-document into an unquoted one with the same text. */
function unquote({ wordStart, wordEnd, start, end, delimiterEnd, outer }: HereDocument, text: string): Edit[] {
  let delimiter = `MILLRACE_END_${outer.length}`;
  while (text.includes(delimiter)) delimiter += "_";
  const edits: Edit[] = [{ start: wordStart, end: wordEnd, text: delimiter }];
  // An outer document joins continued lines before this one is read.
  const special = outer.length > 0 ? /\\\\|\\(?!\n)|[$`]/g : /[\\$`]/g;
  for (const { 0: found, index } of text.slice(start, end).matchAll(special))
    edits.push({ start: start + index, end: start + index + found.length, text: found.replace(/./g, "\\$&") });
  if (end < text.length) edits.push({ start: end, end: delimiterEnd, text: delimiter });
  return edits;
}
