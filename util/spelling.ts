import { distance } from "fastest-levenshtein";

/** The known word that is most like this one, if any is near. */
export function nearest(word: string, known: Iterable<string>): string | undefined {
  const lower = word.toLowerCase();
  let best: string | undefined;
  let least = Math.min(Math.max(2, word.length / 3), word.length / 2) + 0.1;
  for (const candidate of known) {
    if (Math.abs(candidate.length - word.length) > least) continue;
    const other = candidate.toLowerCase();
    const apart = isTransposition(lower, other) ? 1 : distance(lower, other);
    if (apart < least) [best, least] = [candidate, apart];
  }
  return best;
}

function isTransposition(a: string, b: string): boolean {
  let at = 0;
  while (at < a.length && a[at] === b[at]) at++;
  return at + 1 < a.length && a[at] === b[at + 1] && a[at + 1] === b[at] && a.slice(at + 2) === b.slice(at + 2);
}

/** `; did you mean X?` where one of the known words is near, else nothing. */
export function suggestion(word: string, known: Iterable<string>): string {
  const near = nearest(word, known);
  return near === undefined ? "" : `; did you mean ${near}?`;
}
