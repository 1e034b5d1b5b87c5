/** Follows the paths of a task's shared inputs through its script: into variables, links and copies. */
import { isNamed, type PlacedInput, WORK } from "../executors/layout.ts";
import type { Hole, Script } from "../task.ts";
import { literalText, type Part, type Syntax } from "./bash/syntax.ts";
import { foldersAbove } from "./names.ts";

type Word = readonly Part[];

interface Call {
  readonly name: string;
  readonly operands: readonly Word[];
}

/** Commands through which a path can reach a `$(…)`, a `read` or `$1`. */
const PASSES_PATHS = /^(ls|find|echo|printf|realpath|readlink|dirname|set)$/;
const GIVEN_VARIABLES = /^(tmp|TMPDIR|HOME|PWD|RANDOM|MILLRACE_\w+|\$)$/;
/** Stands for whatever the text does not show. */
const UNKNOWN = "<?>";
/** Stands for every relative path. */
const HERE = ".";

/** Tells which words name a shared input. A word is compared by its spelling, such as `<$ref>/genome.fa`. */
export class InputWords {
  /** The spellings of paths that lead to an input. */
  readonly #certain = new Set<string>();
  /** Those that may, or that lead to a copy of one, which has its mode. */
  readonly #possible = new Set<string>();
  readonly #assigned: ReadonlySet<string>;

  constructor(
    private readonly script: Script<unknown>,
    { assignments, commands, functions }: Syntax,
    shared: readonly PlacedInput<unknown>[],
    calls: readonly Call[],
  ) {
    const declarations = commands
      .filter(({ words }) => /^(local|export|declare|readonly)$/.test(words[0]?.source ?? ""))
      .flatMap(({ words }) => words.flatMap(({ parts }) => assignmentIn(parts) ?? []));
    const variables = [...assignments, ...declarations];
    this.#assigned = new Set(variables.map(({ name }) => name));
    for (const { path, hole } of shared) {
      this.#certain.add(this.#spellHole(hole));
      if (isNamed(path)) this.#certain.add(path.slice(WORK.length + 1));
    }
    const count = (): number => this.#certain.size + this.#possible.size;
    for (let before = 0; before !== count(); ) {
      before = count();
      for (const { name, value } of variables) this.#pass(value, `<$${name}>`);
      for (const call of calls) this.#follow(call, functions.has(call.name));
    }
  }

  readonly isInput = (word: Word): boolean => this.#isAmong(this.#certain, word);

  readonly mayBeInput = (word: Word): boolean => this.isInput(word) || this.#isAmong(this.#possible, word);

  /** Also true for an input in the midst of other text, such as a program for `python -c`. */
  readonly mentionsInput = (word: Word): boolean =>
    this.mayBeInput(word) || word.some((part) => typeof part !== "string" && this.mayBeInput([part]));

  /** Also true for a folder that has an input in it, and for an input that is joined to an option, as in `-C{{d}}`. */
  readonly mayHoldInput = (word: Word): boolean => {
    const folder = this.#spell(word);
    const isInFolder = (path: string): boolean =>
      folder === HERE || folder === "*" ? /^[^/<]/.test(path) : path.startsWith(`${folder.replace(/\/\*$/, "")}/`);
    return this.mentionsInput(word) || [...this.#certain, ...this.#possible].some(isInFolder);
  };

  #follow({ name, operands }: Call, isFunction: boolean): void {
    const last = operands.at(-1);
    if (!last || !operands.some(this.mayBeInput)) return;
    if (isFunction || PASSES_PATHS.test(name)) this.#possible.add(UNKNOWN);
    else if (name === "cd" || name === "pushd" || (name === "ln" && operands.length === 1)) this.#possible.add(HERE);
    else if (name === "cp" || name === "ln" || name === "mv") {
      const target = this.#spell(last);
      for (const source of operands.slice(0, -1)) this.#pass(source, target, name === "cp" || target === HERE);
    }
  }

  #pass(from: Word, to: string, isDoubtful = false): void {
    if (this.isInput(from) && !isDoubtful) this.#certain.add(to);
    else if (this.mayBeInput(from)) this.#possible.add(to);
  }

  #isAmong(spellings: ReadonlySet<string>, word: Word): boolean {
    const path = this.#spell(word);
    if ([path, ...foldersAbove(path)].some((each) => spellings.has(each))) return true;
    if (spellings.has(HERE) && /^[^/<]/.test(path)) return true;
    if (!/[*?]/.test(literalText(word))) return false;
    const pattern = new RegExp(`^${path.replace(/[$()+.[\\\]^{|}]/g, "\\$&").replace(/[*?]/g, ".*")}$`);
    return [...spellings].some((each) => !each.startsWith("<") && pattern.test(each));
  }

  /** Without a `./` or the `of=` of `dd` before it, or a slash after it. */
  #spell(word: Word): string {
    const spellPart = (part: Part): string => {
      if (typeof part === "string") return part;
      if (part.kind === "spot") return this.#spellHole(part.hole);
      const isKnown = part.name !== undefined && (this.#assigned.has(part.name) || GIVEN_VARIABLES.test(part.name));
      return isKnown ? `<$${part.name}>` : UNKNOWN;
    };
    return word
      .map(spellPart)
      .join("")
      .replace(/^([\w-]+=)?(\.\/(?=.))?|\/+$/g, "");
  }

  #spellHole(at: number): string {
    const hole: Hole<unknown> | undefined = this.script.holes[at];
    if (hole?.kind === "text") return hole.text;
    if (hole?.kind === "output") return `<output ${hole.index}>`;
    const only = hole?.kind === "parts" && hole.parts.length === 1 ? hole.parts[0] : undefined;
    return only && only.kind !== "word" && only.name !== undefined ? only.name : `<hole ${at}>`;
  }
}

/** For an argument of `local` and its like, which the parser gives as a plain word. */
function assignmentIn(word: Word): { name: string; value: Word } | undefined {
  const name = /^\w+(?==)/.exec(literalText(word))?.[0];
  return name === undefined ? undefined : { name, value: word };
}
