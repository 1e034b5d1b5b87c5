import { distance } from "fastest-levenshtein";

/** `; did you mean X?` where one of the known words is near, else nothing. */
export function suggestion(word: string, known: Iterable<string>): string {
  let [best, least] = ["", Math.max(2, word.length / 3) + 0.5];
  for (const candidate of known) {
    const apart = distance(word.toLowerCase(), candidate.toLowerCase());
    if (apart < least && apart < word.length) [best, least] = [candidate, apart];
  }
  return best === "" ? "" : `; did you mean ${best}?`;
}
