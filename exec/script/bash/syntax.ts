/**
 * What the parser finds in a bash script: where each hole stands, and which commands there are.
 * A hole is the place of one `{{ }}`, and a spot is a hole together with the shell syntax around it.
 */

/** Marks a hole's place in the text. No script can hold one. */
export const MARK = "\0";

/** A stretch of the script that runs as a unit, such as one command, a branch or a function's body. */
export interface Scope {
  readonly parent?: Scope;
  /** Counts scopes in the order in which they start in the text. */
  readonly order: number;
  /** `branch`: it may be skipped. `subshell`: it runs in a process of its own. `reader`: a subshell in `<(…)`. */
  kind: "plain" | "branch" | "subshell" | "reader" | "function";
  /** Of a function's body. */
  readonly definition?: FunctionDefinition;
}

export interface FunctionDefinition {
  readonly name: string;
  readonly source: Source;
  /** The offset after the body's opening `{` or `(`, if a command can be inserted there. */
  readonly bodyStart: number | undefined;
}

export interface HereDocument {
  /** Where the word after `<<` lies. */
  readonly wordStart: number;
  readonly wordEnd: number;
  readonly delimiter: string;
  readonly isQuoted: boolean;
  readonly stripsTabs: boolean;
  /** The here-documents that this one lies in. */
  readonly outer: readonly HereDocument[];
  /** Where the body lies, and where the closing delimiter ends. */
  start: number;
  end: number;
  delimiterEnd: number;
  readonly body: Part[];
}

/** What surrounds a place in the script. */
export interface Context {
  /** The innermost quoting. `ansi` is `$'…'`. */
  readonly quoting: "none" | "single" | "double" | "ansi" | "document" | "comment";
  readonly scope: Scope;
  /** Directly in `${…}`, with no command substitution between. */
  readonly inParameter?: boolean;
  /** In the pattern of `${x#…}`, `${x/…/}` and their like. */
  readonly inPattern?: boolean;
  /** Directly in `$(( ))`, `(( ))`, `$[ ]` or the offset of `${x:1}`. */
  readonly inArithmetic?: boolean;
  /** Directly in a subscript of this array. */
  readonly subscriptOf?: string;
  /**
   * Anywhere in `${…}` or arithmetic, or in other brackets within a substitution. There bash may decode `$'…'` first,
   * and then read the result as code.
   */
  readonly inExpansion?: boolean;
  /** In double quotes or a here-document, with no command substitution between. */
  readonly inQuotes?: boolean;
  /** In such an expansion that itself lies in quotes, which is where bash is known to do so. */
  readonly inQuotedExpansion?: boolean;
  /** Directly in a here-document, with no command substitution between. */
  readonly inDocumentText?: boolean;
  /** In the word or a pattern of `case`. */
  readonly inCase?: boolean;
  readonly inBackquotes?: boolean;
  /** Anywhere in `$( )`, `<( )` or `>( )`. */
  readonly inSubstitution?: boolean;
  /** Outermost first. */
  readonly documents: readonly HereDocument[];
}

/** A hole in its context. */
export interface Spot extends Context {
  readonly kind: "spot";
  /** Its index among the script's holes. */
  readonly hole: number;
  /** A `\` or `$` directly before it, which would take the next character for its own. */
  readonly dangling: "" | "\\" | "$";
  /** Whether text pasted here would become part of what comes before, as in `$name{{s}}`. */
  readonly followsName: boolean;
  /** What becomes several words here: lists and strings, only lists, or nothing. */
  splits: "all" | "lists" | "nothing";
  /** In an unquoted `${f/old/…}` or `${v:=…}`, whose result has lost any quotes that were written inside it. */
  losesQuotes?: boolean;
  /** Whether bash then splits that result into words and globs them, as it does in a command's arguments. */
  isResplit?: boolean;
}

/** Text that is known only when the script runs. `name` is the variable that it comes from, if any. */
export interface Expansion {
  readonly kind: "expansion";
  readonly name?: string;
}

/** A string is literal text, with its quotes removed. */
export type Part = string | Spot | Expansion;

export interface Word {
  readonly start: number;
  /** As it is written. */
  readonly source: string;
  readonly parts: readonly Part[];
}

export interface Redirection {
  readonly operator: string;
  /** The file, the descriptor, or the text of a here-string or here-document. */
  readonly target: readonly Part[];
  readonly scope: Scope;
}

/** A simple command, without its leading assignments; or a `[[ ]]`, whose first word is `[[`. */
export interface Command {
  readonly words: readonly Word[];
  readonly redirections: readonly Redirection[];
  readonly scope: Scope;
}

/** `name=value`, an element of `name=(…)`, `for name in value` or `${name:=value}`. */
export interface Assignment {
  readonly name: string;
  readonly value: readonly Part[];
  readonly scope: Scope;
}

/** Offsets into a source's text. */
export interface Stretch {
  readonly start: number;
  readonly end: number;
}

/** Commands joined by `|`. Most often there is just one. */
export interface Pipeline extends Stretch {
  readonly stages: readonly Stretch[];
}

/** A text that bash parses: the script, or what is in a pair of backquotes once their escapes are removed. */
export interface Source {
  readonly text: string;
  /** The hole at each mark's offset, in order. */
  readonly holes: ReadonlyMap<number, number>;
  readonly documents: HereDocument[];
  readonly pipelines: Pipeline[];
  /** Where the code in each `>(…)` starts, and where it ends. Those in here-documents are left out. */
  readonly sinks: Map<number, number>;
  readonly backquotes: { readonly start: number; readonly end: number; readonly source: Source }[];
}

export class Syntax {
  /** By hole. A hole has no spot if it lies in or after something that could not be parsed. */
  readonly spots = new Map<number, Spot>();
  readonly commands: Command[] = [];
  readonly redirections: Redirection[] = [];
  readonly assignments: Assignment[] = [];
  /** Arithmetic expressions, subscripts, and the variables of `${!name}`. */
  readonly evaluated: { readonly parts: readonly Part[]; readonly subscriptOf?: string }[] = [];
  readonly arrays = new Set<string>();
  readonly functions = new Set<string>();
  /** The scopes that end in `&`. */
  readonly jobs: Scope[] = [];
  /** Whether there is a `>(…)` or a `coproc`, which run beside the script and are not its jobs. */
  hasCoprocess = false;
  /** The first thing that could not be parsed. */
  problem: string | undefined;
  #scopes = 0;

  constructor(readonly source: Source) {}

  newScope(kind: Scope["kind"], parent?: Scope, definition?: FunctionDefinition): Scope {
    return { kind, parent, definition, order: this.#scopes++ };
  }
}

/** `holes` are the indices of the holes that the marks in the text stand for. */
export function sourceOf(text: string, holes: readonly number[]): Source {
  const byOffset = new Map<number, number>();
  let offset = -1;
  for (const hole of holes) {
    offset = text.indexOf(MARK, offset + 1);
    byOffset.set(offset, hole);
  }
  return { text, holes: byOffset, documents: [], pipelines: [], sinks: new Map(), backquotes: [] };
}

export const spotsIn = (parts: readonly Part[]): Spot[] =>
  parts.filter((part) => typeof part !== "string" && part.kind === "spot");

/** The text of some parts, leaving out holes and expansions. */
export const literalText = (parts: readonly Part[]): string =>
  parts.filter((part) => typeof part === "string").join("");

/** A scope and those around it, innermost first. */
export function enclosing(scope: Scope | undefined): Scope[] {
  const scopes: Scope[] = [];
  for (let each = scope; each; each = each.parent) scopes.push(each);
  return scopes;
}

/** The functions that a scope lies in, innermost first. */
export const functionsAround = (scope: Scope): FunctionDefinition[] =>
  enclosing(scope).flatMap(({ definition }) => definition ?? []);

export const inFunction = (scope: Scope): boolean => enclosing(scope).some(({ kind }) => kind === "function");

/** The scopes around `scope` that are not also around `other`. */
export function scopesApart(scope: Scope | undefined, other: Scope | undefined): Scope[] {
  const shared = new Set(enclosing(other));
  return enclosing(scope).filter((each) => !shared.has(each));
}

/** Whether the shell that runs `other` also runs `scope`, before or after it, unless it leaves early. */
export const runsWith = (scope: Scope, other: Scope | undefined): boolean =>
  scopesApart(scope, other).every(({ kind }) => kind === "plain");
