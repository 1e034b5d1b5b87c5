/** Parses a bash script that has marks in place of its holes. It gives up on a hole rather than guess its context. */
import { present } from "../../../util/present.ts";
import {
  type Context,
  type HereDocument,
  MARK,
  type Part,
  type Redirection,
  type Scope,
  type Source,
  type Stretch,
  Syntax,
  sourceOf,
  spotsIn,
  type Word,
} from "./syntax.ts";
import { BashSyntaxError, WordReader } from "./words.ts";

/** The builtins whose arguments bash reads as assignments. */
export const DECLARING = new Set(["declare", "typeset", "local", "export", "readonly"]);

const KEYWORD =
  /(?:[{!]|\[\[|\]\]|if|then|elif|else|fi|while|until|for|select|in|do|done|case|esac|function|time|coproc)(?=(?:\\\n)*(?:[ \t\n;&|()<>]|$))/y;
const CLOSING_KEYWORDS = new Set(["then", "elif", "else", "fi", "do", "done", "esac"]);
const REDIRECTION = /(?:\d+|\{\w+\})?(?:<<<|<<-?|<[&>]|>[>&|]|[<>](?!\())|&>>?/y;
const WORD_START = /[^ \t\n;&|()<>]|[<>]\(/y;
const ASSIGNMENT = /^[A-Za-z_]\w*(\[.*\])?\+?=/s;

/** `holes` are the indices of the holes that the marks in the text stand for. */
export function parseBash(text: string, holes: readonly number[]): Syntax {
  const syntax = new Syntax(sourceOf(text, holes));
  new Parser(syntax, syntax.source).script({ quoting: "none", scope: syntax.newScope("plain"), documents: [] });
  return syntax;
}

class Parser extends WordReader {
  /** Here-documents whose bodies start after the next newline. */
  #announced: { readonly document: HereDocument; readonly context: Context }[] = [];
  /** The latest comment. */
  #comment: Stretch | undefined;

  /** Bash runs each command before it reads the next, so a syntax error puts no earlier command in doubt. */
  script(context: Context): void {
    let start = 0;
    try {
      for (this.#skipLines(context); this.peek() !== ""; this.#skipLines(context)) {
        start = this.at;
        this.#statement(context);
      }
    } catch (error) {
      this.#giveUp(error, start);
    }
  }

  protected substitution(context: Context, closer: string): void {
    const outer = this.#announced;
    this.#announced = [];
    this.#list(context, "plain");
    this.#expect(closer);
    this.#announced.unshift(...outer);
  }

  protected parseInner(source: Source, context: Context, depth: number): void {
    new Parser(this.syntax, source, depth).script(context);
  }

  /** Forgets the holes from `start` to the end of the text. */
  #giveUp(error: unknown, start: number): void {
    if (!(error instanceof BashSyntaxError)) throw error;
    this.syntax.problem ??= error.message;
    for (const [offset, hole] of this.source.holes)
      if (offset >= start && offset < this.text.length) this.syntax.spots.delete(hole);
  }

  #unexpected(): BashSyntaxError {
    const token = this.match(/\w+|[^\0\n]/y);
    return new BashSyntaxError(token === undefined ? "an unfinished command" : `an unexpected ${token}`);
  }

  #expect(closer: string): void {
    if (this.skip(closer)) return;
    throw this.peek() === "" ? new BashSyntaxError(`no closing ${closer}`) : this.#unexpected();
  }

  #keyword(word: string): boolean {
    return this.match(KEYWORD) === word && this.skip(word);
  }

  #within(context: Context, kind: Scope["kind"]): Context {
    return { ...context, scope: this.syntax.newScope(kind, context.scope) };
  }

  /** Steps over blanks and a comment. */
  #skipBlanks(context: Context): void {
    this.take(/(?:[ \t]|\\\n)+/y);
    if (this.peek() !== "#") return;
    const comment: Context = { ...context, quoting: "comment" };
    const { at: start } = this;
    while (this.peek() !== "\n" && this.peek() !== "") this.verbatim(comment, []);
    this.#comment = { start, end: this.at };
  }

  #skipLines(context: Context): void {
    for (this.#skipBlanks(context); this.skip("\n"); this.#skipBlanks(context))
      for (const announced of this.#announced.splice(0)) this.#documentBody(announced.document, announced.context);
  }

  #list(outer: Context, kind: Scope["kind"]): void {
    const context = this.#within(outer, kind);
    for (this.#skipLines(context); !this.#atListEnd(); this.#skipLines(context)) this.#statement(context);
  }

  #atListEnd(): boolean {
    const keyword = this.match(KEYWORD);
    return keyword === undefined ? this.match(/[)}]|;[;&]|$/y) !== undefined : CLOSING_KEYWORDS.has(keyword);
  }

  /** Pipelines joined by `&&` and `||`, and the `;` or `&` after them. */
  #statement(outer: Context): void {
    const context = this.#within(outer, "plain");
    this.#pipeline(context);
    while (this.take(/&&|\|\|/y)) {
      this.#skipLines(context);
      this.#pipeline(this.#within(context, "branch"));
    }
    if (this.skip("&")) {
      context.scope.kind = "subshell";
      this.syntax.jobs.push(context.scope);
    } else if (!this.take(/;(?![;&])/y) && this.peek() !== "\n" && !this.#atListEnd()) throw this.#unexpected();
  }

  #pipeline(context: Context): void {
    while (this.#keyword("!") || this.#keyword("time")) {
      this.take(/(?:[ \t]+(?:-p|--)(?=\s))+/y);
      this.#skipBlanks(context);
      if (this.match(/[;\n]/y)) return;
    }
    const { at: start } = this;
    const first = this.#within(context, "plain");
    const stages = [this.#stage(first)];
    while (this.take(/\|(?!\|)&?/y)) {
      first.scope.kind = "subshell";
      this.#skipLines(context);
      stages.push(this.#stage(this.#within(context, "subshell")));
    }
    this.source.pipelines.push({ start, end: present(stages.at(-1)).end, stages });
  }

  #stage(context: Context): Stretch {
    const { at: start } = this;
    this.#command(context);
    return { start, end: this.#comment?.end === this.at ? this.#comment.start : this.at };
  }

  #command(context: Context): void {
    this.nested(() => {
      if (this.#atListEnd()) throw this.#unexpected();
      if (this.#compound(context)) {
        do this.#skipBlanks(context);
        while (this.#redirection(context));
      } else this.#simpleCommand(context);
    });
  }

  #compound(context: Context): boolean {
    if (this.atArithmetic() && this.skip("(")) this.arithmetic("(", ")", context);
    else if (this.skip("(")) this.#block(context, "subshell", ")");
    else if (this.#keyword("{")) this.#block(context, "plain", "}");
    else if (this.#keyword("[[")) this.#test(context);
    else if (this.#keyword("if")) this.#if(context);
    else if (this.#keyword("case")) this.#case(context);
    else if (this.#keyword("for") || this.#keyword("select")) this.#for(context);
    else if (this.#keyword("while") || this.#keyword("until")) {
      this.#block(context, "plain", "do");
      this.#block(context, "branch", "done");
    } else if (this.#keyword("function")) this.#function(this.#requireWord(context), context);
    else if (this.#keyword("coproc")) {
      this.syntax.hasCoprocess = true;
      this.take(/[ \t]+\w+(?=[ \t]+(?:[{(]|(?:while|until|for|if|case)\s))/y);
      this.#skipBlanks(context);
      this.#command(this.#within(context, "subshell"));
    } else return false;
    return true;
  }

  #block(context: Context, kind: Scope["kind"], closer: string): void {
    this.#list(context, kind);
    this.#expect(closer);
  }

  #if(context: Context): void {
    do {
      this.#block(context, "branch", "then");
      this.#list(context, "branch");
    } while (this.#keyword("elif"));
    if (this.#keyword("else")) this.#list(context, "branch");
    this.#expect("fi");
  }

  #case(context: Context): void {
    const matched: Context = { ...context, inCase: true };
    this.#requireWord(matched);
    this.#skipLines(context);
    this.#expect("in");
    for (this.#skipLines(context); !this.#keyword("esac"); this.#skipLines(context)) {
      this.skip("(");
      do this.#requireWord(matched);
      while (this.skip("|"));
      this.#expect(")");
      this.#list(context, "branch");
      this.take(/;;&?|;&/y);
    }
  }

  #for(context: Context): void {
    this.#skipBlanks(context);
    if (this.skip("(")) this.arithmetic("(", ")", context);
    else {
      const name = this.#requireWord(context).source;
      this.#skipLines(context);
      if (this.#keyword("in")) {
        for (this.#skipBlanks(context); this.match(WORD_START); )
          this.syntax.assignments.push({ name, value: split(this.#requireWord(context)).parts, scope: context.scope });
      }
    }
    this.#skipBlanks(context);
    this.skip(";");
    this.#skipLines(context);
    if (this.#keyword("{")) this.#block(context, "branch", "}");
    else {
      this.#expect("do");
      this.#block(context, "branch", "done");
    }
  }

  #function(name: Word, context: Context): void {
    this.syntax.functions.add(name.source);
    this.take(/\([ \t]*\)/y);
    this.#skipLines(context);
    const hasBrackets = this.match(/\{(?=\s)|\((?!\()/y) !== undefined;
    const bodyStart = hasBrackets && !context.inExpansion ? this.at + 1 : undefined;
    const definition = { name: name.source, source: this.source, bodyStart };
    this.#command({ ...context, scope: this.syntax.newScope("function", context.scope, definition) });
  }

  #test(context: Context): void {
    const words: Word[] = [{ start: this.at - 2, source: "[[", parts: ["[["] }];
    for (this.#skipLines(context); !this.#keyword("]]"); this.#skipLines(context)) {
      if (words.at(-1)?.source === "=~") words.push(this.#word(context, true));
      else if (!this.take(/&&|\|\||[()]|!(?=\()|[<>](?!\()/y)) words.push(this.#requireWord(context));
    }
    this.syntax.commands.push({ words, redirections: [], scope: context.scope });
  }

  #simpleCommand(context: Context): void {
    const start = this.at;
    const words: Word[] = [];
    const redirections: Redirection[] = [];
    for (; ; this.#skipBlanks(context)) {
      const redirection = this.#redirection(context);
      const [first] = words;
      if (redirection) redirections.push(redirection);
      else if (first && words.length === 1 && this.match(/\([ \t]*\)/y)) {
        this.#function(first, context);
        return;
      } else if (!this.match(WORD_START)) break;
      else if (first) words.push(this.#argument(first, context));
      else {
        const word = this.#assignmentOrName(context);
        if (word) words.push(split(word));
      }
    }
    if (this.at === start) throw this.#unexpected();
    this.syntax.commands.push({ words, redirections, scope: context.scope });
  }

  /** Gives the word unless it is an assignment. */
  #assignmentOrName(context: Context): Word | undefined {
    const start = this.at;
    const name = this.take(/[A-Za-z_]\w*(?=\[|\+?=)/y);
    const parts: Part[] = name === undefined ? [] : [name];
    if (name !== undefined && this.skip("[")) {
      this.syntax.arrays.add(name);
      this.subscript(name, context);
    }
    if (name === undefined || !this.take(/\+?=/y)) {
      this.word(context, parts);
      return { start, source: this.text.slice(start, this.at), parts };
    }
    if (this.skip("(")) this.#elements(name, context);
    this.syntax.assignments.push({ name, value: this.#word(context).parts, scope: context.scope });
    return undefined;
  }

  #argument(command: Word, context: Context): Word {
    const word = this.#word(context);
    if (word.source.endsWith("=") && this.skip("(")) this.#elements(word.source.replace(/\+?=$/, ""), context);
    return DECLARING.has(command.source) && ASSIGNMENT.test(word.source) ? word : split(word);
  }

  /** Reads the elements of `name=(…)`, after its `(`. */
  #elements(name: string, context: Context): void {
    this.syntax.arrays.add(name);
    for (this.#skipLines(context); !this.skip(")"); this.#skipLines(context)) {
      let value: Word;
      if (this.skip("[")) {
        this.subscript(name, context);
        value = this.#word(context);
      } else value = split(this.#requireWord(context));
      this.syntax.assignments.push({ name, value: value.parts, scope: context.scope });
    }
  }

  #word(context: Context, isRegex = false): Word {
    const start = this.at;
    const parts: Part[] = [];
    this.word(context, parts, isRegex);
    return { start, source: this.text.slice(start, this.at), parts };
  }

  /** Reads a word and the blanks around it. */
  #requireWord(context: Context): Word {
    this.#skipBlanks(context);
    if (!this.match(WORD_START)) throw this.#unexpected();
    const word = this.#word(context);
    this.#skipBlanks(context);
    return word;
  }

  #redirection(context: Context): Redirection | undefined {
    const operator = this.take(REDIRECTION)?.replace(/^[^<>&]+/, "");
    if (operator === undefined) return undefined;
    const target = /^<<-?$/.test(operator)
      ? this.#announce(operator === "<<-", context)
      : this.#requireWord(context).parts;
    const redirection = { operator, target, scope: context.scope };
    this.syntax.redirections.push(redirection);
    return redirection;
  }

  /** Reads the word after `<<`. Gives the body, which is filled in at the next newline. */
  #announce(stripsTabs: boolean, context: Context): Part[] {
    this.#skipBlanks(context);
    const wordStart = this.at;
    const word = this.take(/(?:\$?'[^']*'|\$?"[^"]*"|\\.|[^ \t\n;&|()<>`'"\\])+/sy)?.replaceAll("\\\n", "");
    if (word === undefined) throw this.#unexpected();
    if (word.includes(MARK)) throw new BashSyntaxError("a {{ }} in the delimiter of a here-document");
    const delimiter = word.replace(/\$?'([^']*)'|\$?"([^"]*)"|\\(.)/g, "$1$2$3");
    const document: HereDocument = {
      wordStart,
      wordEnd: this.at,
      delimiter,
      isQuoted: delimiter !== word,
      stripsTabs,
      outer: context.documents,
      start: this.text.length,
      end: this.text.length,
      delimiterEnd: this.text.length,
      body: [],
    };
    this.source.documents.push(document);
    this.#announced.push({ document, context });
    return document.body;
  }

  /** Bash finds a here-document's end before it looks inside, so a syntax error there spoils nothing after it. */
  #documentBody(document: HereDocument, outer: Context): void {
    const { text } = this;
    const announced = this.#announced;
    const context: Context = {
      ...outer,
      quoting: "document",
      inDocumentText: true,
      documents: [...outer.documents, document],
    };
    this.#findEnd(document, outer);
    this.text = text.slice(0, document.end);
    this.at = document.start;
    this.#announced = [];
    try {
      if (document.isQuoted) while (this.peek() !== "") this.verbatim(context, document.body);
      else this.expandable("", context, document.body);
    } catch (error) {
      this.#giveUp(error, document.start);
    }
    this.text = text;
    this.#announced = announced;
    this.at = document.delimiterEnd;
    this.skip("\n");
  }

  #findEnd(document: HereDocument, context: Context): void {
    const { delimiter } = document;
    const stripsTabs = document.stripsTabs || document.outer.some((each) => each.stripsTabs);
    document.start = this.at;
    for (; this.peek() !== ""; this.skip("\n")) {
      const start = this.at;
      if (stripsTabs) this.take(/\t+/y);
      const indented = this.at;
      const line = document.isQuoted ? this.take(/[^\n]*/y) : this.take(/(?:\\.|[^\n])*/sy)?.replaceAll("\\\n", "");
      // In a substitution, a line such as `EOF)` ends both the document and the substitution.
      const closes = context.inSubstitution && line?.startsWith(delimiter) && line.includes(")", delimiter.length);
      if (line !== delimiter && !closes) continue;
      document.end = start;
      document.delimiterEnd = closes ? indented + delimiter.length : this.at;
      return;
    }
  }
}

/** Notes that this word stands where bash takes any number of words. */
function split(word: Word): Word {
  const isAlone = word.source.replaceAll("\\\n", "") === MARK;
  for (const spot of spotsIn(word.parts)) {
    if (spot.quoting === "none" && !spot.inParameter) spot.splits = isAlone ? "all" : "lists";
    spot.isResplit = spot.losesQuotes;
  }
  return word;
}
