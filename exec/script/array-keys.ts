/**
 * `unset` and `-v` expand a subscript once more, as in `unset "m[{{key}}]"`, though not in every version of bash.
 * A key with special characters is therefore given to them as the text `${variable}`, which they expand to the key.
 */
import { literalText, spotsIn, type Word } from "./bash/syntax.ts";
import { perTemplate } from "./template.ts";
import { variablesOf } from "./variables.ts";

/** What would not survive a second expansion. */
export const SPECIAL_IN_KEY = /[$`'"\\[\]\p{Cc}]|[<>]\(/u;

/** For each string that is such a key of an associative array, the word that it is in. */
export const arrayKeysOf = perTemplate((syntax, script): ReadonlyMap<number, Word> => {
  const keys = new Map<number, Word>();
  // These options turn the second expansion off.
  if (/(assoc|array)_expand_once/.test(syntax.source.text)) return keys;
  for (const { words, scope } of syntax.commands) {
    const command = words[0]?.source;
    const isTest = command === "[[" || command === "[" || command === "test";
    for (const [at, word] of words.entries()) {
      const { parts } = word;
      if (command !== "unset" && !(isTest && words[at - 1]?.source === "-v")) continue;
      for (const spot of spotsIn(parts)) {
        if (spot.inParameter || spot.dangling !== "" || script.holes[spot.hole]?.kind !== "text") continue;
        const array = /^(\w+)\[[^[\]$`'"\\]*$/.exec(literalText(parts.slice(0, parts.indexOf(spot))))?.[1];
        if (array !== undefined && variablesOf(syntax, script).isAssociative(array, scope)) keys.set(spot.hole, word);
      }
    }
  }
  return keys;
});
