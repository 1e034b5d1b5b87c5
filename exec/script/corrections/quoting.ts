/**
 * Finds the tasks whose strings Millrace 0.1.0 may have written wrongly. That release chose each string's quoting by
 * what `old-scanner.ts` took the context to be, so it was right where that scanner agrees with the parser.
 */
import type { Place, Script } from "../../task.ts";
import { arrayKeysOf, SPECIAL_IN_KEY } from "../array-keys.ts";
import { inFunction, MARK, type Spot, type Syntax } from "../bash/syntax.ts";
import { findRefusal } from "../refusals.ts";
import { fitsArithmetic, fitsDocument, hasInternalByte, isQuotedReplacement } from "../render.ts";
import { isPlain, textOf, wordsOf } from "../strings.ts";
import { interleave, isRawCode, isString, perTemplate, type StringHole, syntaxOf } from "../template.ts";
import { variablesOf } from "../variables.ts";
import { findSpots, type Spot as OldSpot } from "./old-scanner.ts";

/** Past this many characters in all, the release did not export the variables that held strings. */
const OLD_MAX_EXPORTED = 16_384;

/** The context that the release saw around each string, by the index of its hole. */
const oldSpotsOf = perTemplate((_, { fragments, holes }): ReadonlyMap<number, OldSpot | undefined> => {
  const fillings = holes.map((hole) => (isString(hole) ? MARK : isRawCode(hole) ? hole.code : "0"));
  const spots = findSpots(interleave(fragments, fillings));
  const strings = holes.flatMap((hole, at) => (isString(hole) ? at : []));
  return new Map(strings.map((hole, at) => [hole, spots.length === strings.length ? spots[at] : undefined]));
});

export function wasMisquoted(script: Script<unknown>, place: Place): boolean {
  if (!script.holes.some(isString)) return false;
  if (findRefusal(script)) return true;
  const syntax = syntaxOf(script);
  const oldSpots = oldSpotsOf(syntax, script);
  let sizeOfVariables = 0;
  let functionNeedsVariable = false;
  for (const [at, hole] of script.holes.entries()) {
    if (!isString(hole)) continue;
    const spot = syntax.spots.get(at);
    const old = oldSpots.get(at);
    if (!spot || !old || !wasRight(hole, old, spot)) return true;
    if (metBashQuirk(textOf(hole), old, spot, syntax, script, place)) return true;
    if (old.quoting === "parameter" || (old.quoting === "document" && !wasPasted(textOf(hole), old, spot))) {
      sizeOfVariables += textOf(hole).length;
      functionNeedsVariable ||= inFunction(spot.scope);
    }
  }
  if (!functionNeedsVariable) return false;
  // The function may have run in a shell that lacked the variable, which then read as empty.
  const { exportsFunctions, printsFunctions } = variablesOf(syntax, script);
  return printsFunctions || (exportsFunctions && sizeOfVariables >= OLD_MAX_EXPORTED);
}

/** The places where the release knew the context, but some version of bash misread what it wrote. */
function metBashQuirk(
  text: string,
  old: OldSpot,
  spot: Spot,
  syntax: Syntax,
  script: Script<unknown>,
  place: Place,
): boolean {
  if (arrayKeysOf(syntax, script).has(spot.hole) && SPECIAL_IN_KEY.test(text)) return true;
  // It wrote `a[$'1']`, which is an error unless the array is associative.
  const array = old.quoting === "parameter" || old.quoting === "arithmetic" ? undefined : spot.subscriptOf;
  if (array !== undefined && !variablesOf(syntax, script).isAssociative(array, spot.scope)) return true;
  // Bash 5.2 can lose a quote from an array's element in a substitution.
  if (spot.inSubstitution && text.includes("'") && isElement(spot, syntax)) return true;
  if (hasInternalByte(text) && inFunction(spot.scope) && variablesOf(syntax, script).exportsFunctions) return true;
  // Bash 4.2 kept the quotes that the release wrote there. A host that can run Millrace has a newer bash.
  return place.kind === "image" && isQuotedReplacement(spot);
}

const isElement = (spot: Spot, { assignments, arrays }: Syntax): boolean =>
  spot.subscriptOf !== undefined || assignments.some(({ name, value }) => arrays.has(name) && value.includes(spot));

function wasRight(hole: StringHole, old: OldSpot, spot: Spot): boolean {
  const text = textOf(hole);
  if (spot.quoting === "comment") return true;
  if (old.dangling !== spot.dangling || (spot.dangling !== "" && (spot.inBackquotes || spot.inParameter))) return false;
  switch (old.quoting) {
    case "comment":
      return false;
    case "arithmetic":
      return spot.inArithmetic === true && fitsArithmetic(text, spot);
    case "document":
      return wasRightInDocument(text, old, spot);
    case "parameter":
      // It wrote `"${variable}"`.
      if (spot.inCase && text === "") return false;
      return spot.inParameter === true && spot.quoting !== "single" && spot.quoting !== "ansi";
    case "alone":
    case "word": {
      const oldWords = wordsOf(hole, old.quoting === "alone" ? "all" : "lists");
      const words = wordsOf(hole, spot.splits);
      const isSame = oldWords.length === words.length && oldWords.every((word, at) => word === words[at]);
      return spot.quoting === "none" && isSame && words.every((word) => wasLiteralRead(word, spot));
    }
    default:
      return old.quoting === spot.quoting && wasLiteralRead(text, spot);
  }
}

/** Whether bash took the release's `$'…'` for this text. */
function wasLiteralRead(text: string, spot: Spot): boolean {
  if (spot.inDocumentText || (spot.inCase && spot.inParameter)) return false;
  if (!spot.inQuotedExpansion && !(spot.inExpansion && (spot.inSubstitution || spot.inBackquotes))) return true;
  // Bash decoded it and read the result again, without quotes.
  if (!spot.inParameter) return isPlain(text);
  return isPlain(text.replaceAll(" ", "_")) && !(spot.inPattern && /[/%]/.test(text));
}

const wasPasted = (text: string, old: OldSpot, spot: Spot): boolean =>
  isPlain(text) && old.dangling === "" && !spot.followsName && !old.document?.delimiter.includes(text);

function wasRightInDocument(text: string, old: OldSpot, spot: Spot): boolean {
  const document = spot.documents.at(-1);
  if (!document || spot.quoting !== "document" || spot.inParameter) return false;
  if (wasPasted(text, old, spot)) return fitsDocument(text, spot);
  if (document.isQuoted !== old.document?.isQuoted) return false;
  // It removed the quotes from a quoted document, and escaped the text up to where it saw the end.
  const isAsSeen = document.start === old.document.start && document.end === old.document.end;
  return !document.isQuoted || (isAsSeen && !spot.inBackquotes && document.outer.length === 0);
}
