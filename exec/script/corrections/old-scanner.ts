/**
 * The scanner by which Millrace 0.1.0 chose each string's quoting. It is kept only to find the tasks that it misjudged,
 * so its mistakes must stay as they are.
 */
import { MARK } from "../bash/syntax.ts";

type Quoting =
  /** In a command, with no quotes. It is `alone` if it is a whole word, in a place that takes any number of words. */
  | "alone"
  | "word"
  | "single"
  | "double"
  /** In `$'…'`. */
  | "ansi"
  /** In `${…}`. */
  | "parameter"
  | "arithmetic"
  | "comment"
  | "document";

interface Document {
  /** Of the word after `<<`. */
  readonly wordStart: number;
  readonly wordEnd: number;
  readonly delimiter: string;
  readonly isQuoted: boolean;
  readonly stripsTabs: boolean;
  start: number;
  end: number;
}

export interface Spot {
  readonly offset: number;
  readonly quoting: Quoting;
  /** A `\` or `$` directly before it that is waiting for a next character. */
  readonly dangling: string;
  readonly document?: Document;
}

const BOUNDARY = /[ \t\n;&|()<>`]/;
const BEFORE_COMMAND = /(^|[\n;&|(){!`]|(^|[\s;])(then|do|else|elif|if|while|until|time|in))[ \t]*$/;
const TAKES_ONE_WORD = /([<>]|(^|[\s;&|(])case)[ \t]*$/;
const DEEPEST = 500;

export function findSpots(text: string): Spot[] {
  const scanner = new Scanner(text);
  scanner.commands("");
  return scanner.spots;
}

class Scanner {
  readonly spots: Spot[] = [];
  #at = 0;
  #end: number;
  #depth = 0;
  /** Here-documents whose bodies start after the next newline. */
  #announced: Document[] = [];

  constructor(private readonly text: string) {
    this.#end = text.length;
  }

  /** Up to and with `closer`. */
  commands(closer: "" | ")" | "`"): void {
    const { text } = this;
    let openCases = 0;
    let inTest = false;
    let wordStart = true;
    while (this.#at < this.#end) {
      const char = text.charAt(this.#at);
      const startsWord = wordStart;
      wordStart = BOUNDARY.test(char);
      if (char === closer && (char === "`" || openCases === 0)) {
        this.#at++;
        return;
      }
      if (char === MARK) {
        const next = text.charAt(this.#at + 1);
        const endsWord =
          next === "`"
            ? closer === "`"
            : next === "" ||
              BOUNDARY.test(next) ||
              (text.startsWith("\\\n", this.#at + 1) && BOUNDARY.test(text.charAt(this.#at + 3)));
        this.#spot(startsWord && endsWord && !inTest && !TAKES_ONE_WORD.test(this.#before()) ? "alone" : "word");
      } else if (char === "#" && startsWord) this.#comment(closer);
      else if (char === "\n") this.#documents();
      else if (this.#skip("\\\n")) wordStart = startsWord;
      else if (this.#skip("<<<")) continue;
      else if (this.#skip("<<")) this.#announce();
      else if (this.#atArithmetic()) this.#nest(() => this.#arithmetic("(", ")"));
      else if (char === "(") {
        const isSubstitution = /[<>]/.test(text.charAt(this.#at - 1));
        this.#nest(() => this.commands(")"));
        wordStart = !isSubstitution;
      } else if (this.#quoted() || this.#expansion("word")) wordStart = false;
      else {
        if (startsWord && this.#atKeyword("case")) openCases++;
        if (startsWord && this.#atKeyword("esac")) openCases = Math.max(0, openCases - 1);
        if (startsWord) inTest = inTest ? !text.startsWith("]]", this.#at) : this.#atKeyword("[[");
        this.#at++;
      }
    }
  }

  #before(): string {
    return this.text.slice(Math.max(0, this.#at - 200), this.#at);
  }

  #atKeyword(word: string): boolean {
    return (
      this.text.startsWith(word, this.#at) &&
      BOUNDARY.test(this.text.charAt(this.#at + word.length) || " ") &&
      BEFORE_COMMAND.test(this.#before())
    );
  }

  #skip(expected: string): boolean {
    const isThere = this.text.startsWith(expected, this.#at);
    if (isThere) this.#at += expected.length;
    return isThere;
  }

  #spot(quoting: Quoting, dangling = "", document?: Document): void {
    this.#at += dangling.length;
    this.spots.push({ offset: this.#at++, quoting, dangling, document });
  }

  /** Steps over an opening character and scans what it opens. Past any sane depth, it is taken as plain text. */
  #nest(scan: () => void): void {
    this.#at++;
    if (this.#depth === DEEPEST) return;
    this.#depth++;
    scan();
    this.#depth--;
  }

  #quoted(): boolean {
    if (this.#skip("$'")) this.#until("'", "ansi", () => this.#escape("ansi"));
    else if (this.#skip("'")) this.#until("'", "single", () => false);
    else if (this.#skip('"')) this.#until('"', "double", () => this.#expansion("double"));
    else return false;
    return true;
  }

  #until(closer: string, quoting: Quoting, special: () => boolean, document?: Document): void {
    while (this.#at < this.#end && !(closer && this.#skip(closer))) {
      if (this.text[this.#at] === MARK) this.#spot(quoting, "", document);
      else if (!special()) this.#at++;
    }
  }

  #escape(quoting: Quoting, document?: Document): boolean {
    if (this.text[this.#at] !== "\\") return false;
    if (this.text[this.#at + 1] === MARK) this.#spot(quoting, "\\", document);
    else this.#at += 2;
    return true;
  }

  /** What `\`, `$` and a backquote start. */
  #expansion(quoting: Quoting, document?: Document): boolean {
    const char = this.text[this.#at];
    const next = this.text[this.#at + 1];
    if (char === "`") this.#nest(() => this.commands("`"));
    else if (char !== "$") return this.#escape(quoting, document);
    else if (next === MARK) this.#spot(quoting, "$", document);
    else if (!this.#skip("$$")) {
      this.#at++;
      if (this.#atArithmetic()) this.#nest(() => this.#arithmetic("(", ")"));
      else if (next === "(") this.#nest(() => this.commands(")"));
      else if (next === "[") this.#nest(() => this.#arithmetic("[", "]"));
      else if (next === "{") this.#nest(() => this.#parameter(quoting));
    }
    return true;
  }

  /** `((` starts arithmetic only if it ends in `))`. Otherwise it starts two subshells. */
  #atArithmetic(): boolean {
    if (!this.text.startsWith("((", this.#at)) return false;
    let at = this.#at + 2;
    let depth = 1;
    for (; at < this.#end && depth > 0; at++) depth += this.text[at] === "(" ? 1 : this.text[at] === ")" ? -1 : 0;
    return this.text[at] === ")";
  }

  #arithmetic(opener: string, closer: string): void {
    this.#until(closer, "arithmetic", () => {
      if (this.text[this.#at] !== opener) return this.#expansion("arithmetic");
      this.#nest(() => this.#arithmetic(opener, closer));
      return true;
    });
  }

  #parameter(outside: Quoting): void {
    const head = /^[#!]?(\w+|[@*])?/.exec(this.text.slice(this.#at, this.#at + 200))?.[0] ?? "";
    this.#at += head.length;
    if (this.text[this.#at] === "[")
      this.#nest(() => this.#until("]", "parameter", () => this.#quoted() || this.#expansion("parameter")));
    const operator = this.text.slice(this.#at, this.#at + 2);
    if (outside === "arithmetic" || /^:[^-=+?]/.test(operator)) {
      this.#arithmetic("{", "}");
      return;
    }
    // Inside double quotes, a single quote in a default value is an ordinary character.
    const singleIsPlain = (outside === "double" || outside === "document") && /^:?[-=+?]/.test(operator);
    this.#until("}", "parameter", () =>
      singleIsPlain && this.text[this.#at] === "'" ? false : this.#quoted() || this.#expansion("parameter"),
    );
  }

  #comment(closer: string): void {
    while (this.#at < this.#end && this.text[this.#at] !== "\n" && !(closer === "`" && this.text[this.#at] === "`")) {
      if (this.text[this.#at] === MARK) this.#spot("comment");
      else this.#at++;
    }
  }

  #announce(): void {
    const stripsTabs = this.#skip("-");
    while (this.#skip(" ") || this.#skip("\t"));
    const wordStart = this.#at;
    const word = /^(?:'[^']*'|"[^"]*"|\\.|[^ \t\n;&|()<>`'"\\])+/.exec(
      this.text.slice(wordStart, wordStart + 1000),
    )?.[0];
    if (word === undefined || word.includes(MARK)) return;
    this.#at += word.length;
    const delimiter = word.replace(/'([^']*)'|"([^"]*)"|\\(.)/g, "$1$2$3");
    this.#announced.push({
      wordStart,
      wordEnd: this.#at,
      delimiter,
      isQuoted: delimiter !== word,
      stripsTabs,
      start: 0,
      end: 0,
    });
  }

  #documents(): void {
    this.#at++;
    const outerEnd = this.#end;
    for (const document of this.#announced.splice(0)) {
      const after = this.#measure(document);
      this.#end = document.end;
      this.#until("", "document", () => !document.isQuoted && this.#expansion("document", document), document);
      [this.#at, this.#end] = [after, outerEnd];
    }
  }

  /** Bash finds a here-document's end before it looks inside. Gives the offset after the delimiter's line. */
  #measure(document: Document): number {
    document.start = this.#at;
    for (let start = this.#at; start < this.#end; ) {
      const newline = this.text.indexOf("\n", start);
      const end = newline < 0 ? this.#end : newline;
      const line = this.text.slice(start, end);
      if ((document.stripsTabs ? line.replace(/^\t+/, "") : line) === document.delimiter) {
        document.end = start;
        return end + 1;
      }
      start = end + 1;
    }
    document.end = this.#end;
    return this.#end;
  }
}
