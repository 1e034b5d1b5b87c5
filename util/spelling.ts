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

/** Equal for names that print alike: `é` as one character or as two, `µ` and `μ`, or with an invisible character. */
const appearance = (name: string): string => name.normalize("NFKC").replace(/\p{Default_Ignorable_Code_Point}/gu, "");

function escaped(character: string): string {
  const hex = (character.codePointAt(0) ?? 0).toString(16);
  return character.length > 1 ? `\\U${hex.padStart(8, "0")}` : `\\u${hex.padStart(4, "0")}`;
}

/** The name with the characters that set it apart from `other` as escapes, which a string in a program can hold. */
function spelledOut(name: string, other: string): string {
  const [own, others] = [[...name], [...other]];
  let start = 0;
  while (start < own.length && own[start] === others[start]) start++;
  let shared = 0;
  while (shared < Math.min(own.length, others.length) - start && own.at(-1 - shared) === others.at(-1 - shared))
    shared++;
  const differs = (at: number): boolean => at >= start && at < own.length - shared;
  return own.map((character, at) => (differs(at) && character > "~" ? escaped(character) : character)).join("");
}

/** Ends a message about a missing name, if a known one looks just like it. Otherwise it is empty. */
export function lookalikeHint(word: string, known: readonly string[], show = (name: string): string => name): string {
  const look = appearance(word);
  const twin = known.find((name) => name !== word && appearance(name) === look);
  if (twin === undefined) return "";
  const [has, lacks] = [show(twin), show(word)];
  return `; there is one that looks the same but differs in Unicode: ${spelledOut(has, lacks)}, not ${spelledOut(lacks, has)}`;
}

/** `; did you mean X?` where one of the known words is near, else nothing. */
export function suggestion(word: string, known: Iterable<string>): string {
  const names = [...known];
  const lookalike = lookalikeHint(word, names);
  if (lookalike) return lookalike;
  const near = nearest(word, names);
  return near === undefined ? "" : `; did you mean ${near}?`;
}
