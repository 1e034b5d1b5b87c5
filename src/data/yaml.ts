import {
  type Alias,
  Composer,
  type CST,
  isAlias,
  isMap,
  isScalar,
  isSeq,
  Lexer,
  LineCounter,
  Parser,
  type YAMLMap,
} from "yaml";
import { withCommas } from "../../util/words.ts";
import { type Datum, isArrayDatum, isObjectDatum, Null } from "../../values/datum.ts";
import { ValueError } from "../../values/error.ts";
import { LIMITS } from "../../values/limits.ts";

/** The parser takes some 200 bytes of memory for each byte of text. */
const MAX_CHARACTERS = 8 * 2 ** 20;
const NULL_WORDS = /^(~|null|Null|NULL|)$/;

/** With its size and depth as if every alias were written out, which is what converting it costs. */
interface Built {
  readonly datum: Datum;
  readonly parts: number;
  readonly depth: number;
}

/** Every scalar stays the text that was written. Anchors and merge keys work. */
export function parseYaml(text: string): Datum {
  if (text.length > MAX_CHARACTERS)
    throw new ValueError(`YAML can be ${MAX_CHARACTERS / 2 ** 20} MiB at most; use JSON or CSV`);
  const lines = new LineCounter();
  const refuse = (offset: number, problem: string): never => {
    const { line, col } = lines.linePos(offset);
    throw new ValueError(`line ${line}, column ${col}: ${problem}`);
  };
  const composer = new Composer({ schema: "failsafe", uniqueKeys: false });
  const documents = [...composer.compose(tokensOf(text, lines, refuse), true, text.length)];
  for (const { errors } of documents) if (errors[0]) refuse(errors[0].pos[0], `not valid YAML: ${errors[0].message}`);
  const [first, second] = documents.filter(
    ({ contents }, at) => at === 0 || !(isScalar(contents) && contents.source === ""),
  );
  if (second) refuse(second.range[0], "a second document starts here, and only one can be read");
  return new Builder(refuse).build(first?.contents).datum;
}

type Refuse = (offset: number, problem: string) => never;

/** Feeds the parser by hand, to stop at a depth that composing could not recurse to. */
function* tokensOf(text: string, lines: LineCounter, refuse: Refuse): Generator<CST.Token> {
  const parser = new Parser(lines.addNewLine);
  lines.addNewLine(0);
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    if (parser.stack.length > LIMITS.nesting) refuse(parser.offset, `data can nest ${LIMITS.nesting} deep at most`);
  }
  yield* parser.end();
}

class Builder {
  readonly #anchors = new Map<string, Built>();

  constructor(private readonly refuse: Refuse) {}

  build(node: unknown): Built {
    if (isAlias(node)) return this.#alias(node);
    if (!isScalar(node) && !isSeq(node) && !isMap(node)) return { datum: new Null(""), parts: 1, depth: 0 };
    let built: Built;
    if (isScalar(node)) {
      const text = node.source ?? String(node.value);
      built = {
        datum: node.type === "PLAIN" && !node.tag && NULL_WORDS.test(text) ? new Null(text) : text,
        parts: 1,
        depth: 0,
      };
    } else {
      const children = isSeq(node) ? node.items.map((item) => this.build(item)) : this.#members(node);
      built = this.#holder(children, node.range?.[0] ?? 0);
    }
    if (node.anchor) this.#anchors.set(node.anchor, built);
    return built;
  }

  #alias({ source, range }: Alias): Built {
    return this.#anchors.get(source) ?? this.refuse(range?.[0] ?? 0, `*${source} names no anchor that ends before it`);
  }

  #members(map: YAMLMap): Map<string, Built> {
    const members = new Map<string, Built>();
    const merged: [string, Built][] = [];
    for (const pair of map.items) {
      const offset = (isScalar(pair.key) ? pair.key : map).range?.[0] ?? 0;
      const { datum } = this.build(pair.key);
      const value = this.build(pair.value);
      const key = datum instanceof Null ? datum.written : datum;
      if (typeof key !== "string") return this.refuse(offset, "a key must be plain text");
      if (members.has(key)) this.refuse(offset, `the key ${JSON.stringify(key)} is given twice`);
      if (key !== "<<") members.set(key, value);
      for (const source of key !== "<<" ? [] : isArrayDatum(value.datum) ? value.datum : [value.datum]) {
        if (!isObjectDatum(source)) return this.refuse(offset, "<< merges only mappings");
        const share = Math.ceil(value.parts / source.size);
        for (const [name, each] of source) merged.push([name, { datum: each, parts: share, depth: value.depth }]);
      }
    }
    for (const [name, value] of merged) if (!members.has(name)) members.set(name, value);
    return members;
  }

  #holder(children: Built[] | Map<string, Built>, offset: number): Built {
    let parts = 1;
    let depth = 0;
    for (const child of children.values()) [parts, depth] = [parts + child.parts, Math.max(depth, child.depth + 1)];
    if (parts > LIMITS.dataParts)
      this.refuse(offset, `with its aliases written out, data can have ${withCommas(LIMITS.dataParts)} parts at most`);
    if (depth > LIMITS.nesting) this.refuse(offset, `data can nest ${LIMITS.nesting} deep at most`);
    const datum = Array.isArray(children)
      ? children.map((child) => child.datum)
      : new Map(Array.from(children, ([key, child]) => [key, child.datum]));
    return { datum, parts, depth };
  }
}
