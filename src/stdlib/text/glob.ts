import { present } from "../../../util/present.ts";
import { ValueError } from "../../../values/error.ts";

/** A pattern is a row of these: `ANY_RUN` takes any number of items, and a test takes exactly one. */
type Element<Item> = typeof ANY_RUN | ((item: Item) => boolean);
const ANY_RUN = "any run";

export type PathTest = (path: string) => boolean;

/** Reads a pattern's code points in order. */
class Reader {
  private readonly chars: readonly string[];
  private at = 0;

  constructor(private readonly pattern: string) {
    this.chars = [...pattern];
  }

  get isDone(): boolean {
    return this.at === this.chars.length;
  }

  accept(char: string): boolean {
    const isNext = this.chars[this.at] === char;
    if (isNext) this.at++;
    return isNext;
  }

  /** The next character, which a backslash makes ordinary. */
  literal(): string {
    this.accept("\\");
    return this.chars[this.at++] ?? this.refuse("it ends too soon");
  }

  refuse(problem: string): never {
    throw new ValueError(`${JSON.stringify(this.pattern)} is not a valid glob: ${problem}`);
  }
}

function classMember(reader: Reader): number {
  if (reader.accept("-") || reader.accept("]")) reader.refuse("inside [ ], write - and ] as \\- and \\]");
  return reader.literal().codePointAt(0) ?? 0;
}

function characterClass(reader: Reader): Element<string> {
  const isNegated = reader.accept("^");
  const ranges: (readonly [number, number])[] = [];
  do {
    const low = classMember(reader);
    ranges.push([low, reader.accept("-") ? classMember(reader) : low]);
  } while (!reader.accept("]"));
  return (char) => {
    const point = present(char.codePointAt(0));
    return ranges.some(([low, high]) => low <= point && point <= high) !== isNegated;
  };
}

/** The elements of each part between slashes. */
function parse(pattern: string): Element<string>[][] {
  const reader = new Reader(pattern);
  let part: Element<string>[] = [];
  const parts = [part];
  while (!reader.isDone) {
    if (reader.accept("*")) part.push(ANY_RUN);
    else if (reader.accept("?")) part.push(() => true);
    else if (reader.accept("[")) part.push(characterClass(reader));
    else {
      const wanted = reader.literal();
      if (wanted === "/") {
        part = [];
        parts.push(part);
      } else part.push((char) => char === wanted);
    }
  }
  return parts;
}

/** Only the latest run is ever lengthened, which is enough and keeps the time from growing exponentially. */
function matches<Item>(elements: readonly Element<Item>[], items: readonly Item[]): boolean {
  let next = 0;
  let afterRun = -1;
  let runEnd = 0;
  for (let at = 0, item = items[0]; item !== undefined; item = items[at]) {
    const element = elements[next++];
    if (element === ANY_RUN) {
      afterRun = next;
      runEnd = at;
    } else if (element?.(item)) at++;
    else if (afterRun < 0) return false;
    else {
      next = afterRun;
      at = ++runEnd;
    }
  }
  return elements.slice(next).every((element) => element === ANY_RUN);
}

/** Go's `path.Match`. With `spansFolders`, a part that is just `**` stands for any number of folders. */
export function compileGlob(pattern: string, spansFolders: boolean): PathTest {
  const elements = parse(pattern).map((part): Element<string> => {
    const isDoubleStar = part.length === 2 && part.every((element) => element === ANY_RUN);
    return spansFolders && isDoubleStar ? ANY_RUN : (name) => matches(part, [...name]);
  });
  // `a/**` means what is below a, and not a file of that name.
  if (elements.at(-1) === ANY_RUN) elements.push(() => true);
  return (path) => matches(elements, path.split("/"));
}

/**
 * Gives a function that takes a path which the pattern matches, and keeps what the pattern's first `*` through its last
 * matched: `s_*.fq` keeps `a` of `s_a.fq`. Undefined if the pattern has no `*`.
 */
export function textOfStars(pattern: string): ((path: string) => string) | undefined {
  // Every element but a run takes one character, and so does each slash.
  const isRun = parse(pattern).flatMap((part, at) => [...(at > 0 ? [false] : []), ...part.map((it) => it === ANY_RUN)]);
  const leading = isRun.indexOf(true);
  const trailing = isRun.length - 1 - isRun.lastIndexOf(true);
  if (leading < 0) return undefined;
  return (path) => {
    const chars = [...path];
    return chars.slice(leading, Math.max(leading, chars.length - trailing)).join("");
  };
}
