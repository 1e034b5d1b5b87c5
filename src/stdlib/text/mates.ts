/** Patterns such as `*_R{1,2}.fastq.gz`, which match the two files of a pair. */
import { present } from "../../../util/present.ts";
import { ValueError } from "../../../values/error.ts";
import { compileGlob, textOfStars } from "./glob.ts";
import { quoted } from "./quoted.ts";

/** A path that the pattern matches. */
export interface Mate {
  /** The text that `*` matched. */
  readonly name: string;
  readonly isFirst: boolean;
  /** The path that the other file of the pair must have. */
  readonly otherPath: string;
}

/** Escapes and character classes are matched only to pass over the braces in them. */
const BRACES = /\\.|\[(?:\\.|[^\\\]])*\]|\{([^{}]*)\}/gs;

interface PairPattern {
  /** The globs on either side of the braces. */
  readonly before: string;
  readonly after: string;
  /** The texts between the braces. */
  readonly first: string;
  readonly second: string;
}

function parse(pattern: string): PairPattern {
  const refuse = (problem: string): never => {
    throw new ValueError(`${quoted(pattern)} ${problem}, as in "*_R{1,2}.fastq.gz"`);
  };
  // This reports a malformed glob by the whole pattern, and not by one side of it.
  compileGlob(pattern, true);
  const [braces, more] = [...pattern.matchAll(BRACES)].filter(([, inner]) => inner !== undefined);
  if (!braces || more) return refuse("must have one pair of braces, around what tells the mates apart");
  const inner = present(braces[1]);
  const [first, second, third] = inner.split(",");
  if (first === undefined || second === undefined || third !== undefined || first === second || /[*?[\\]/.test(inner))
    return refuse("must have two different plain texts between its braces");
  const before = pattern.slice(0, braces.index);
  const after = pattern.slice(braces.index + braces[0].length);
  if (!textOfStars(before) && !textOfStars(after)) return refuse("must have a * for the name of a pair");
  return { before, after, first, second };
}

/** Gives a function that tells which mate a path is, if it is one. */
export function compileMates(pattern: string): (path: string) => Mate | undefined {
  const { before, after, first, second } = parse(pattern);
  const matchesHead = compileGlob(before, true);
  const matchesTail = compileGlob(after, true);
  const nameInHead = textOfStars(before);
  const nameInTail = textOfStars(after);

  /** The last place at which `mark` can stand for the braces, so that a `*` before them takes all that it can. */
  const placeOf = (mark: string, path: string): number => {
    for (let at = path.length - mark.length; at >= 0; at--) {
      if (path.startsWith(mark, at) && matchesTail(path.slice(at + mark.length)) && matchesHead(path.slice(0, at)))
        return at;
    }
    return -1;
  };

  return (path) => {
    const places = [first, second].map((mark) => ({ mark, at: placeOf(mark, path) })).filter(({ at }) => at >= 0);
    // Under `*{,_2}.fq`, both marks fit `a_2.fq`. The longer one is meant.
    const [place] = places.sort((a, b) => b.mark.length - a.mark.length || b.at - a.at);
    if (!place) return undefined;
    const head = path.slice(0, place.at);
    const tail = path.slice(place.at + place.mark.length);
    const isFirst = place.mark === first;
    const name = nameInHead ? nameInHead(head) : present(nameInTail)(tail);
    return { name, isFirst, otherPath: head + (isFirst ? second : first) + tail };
  };
}
