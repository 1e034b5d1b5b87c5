/** Turns the values of a script's `{{ }}` into the holes of a task's script. */
import type { Hole, HolePart } from "../../exec/task.ts";
import type { Type } from "../../types/type.ts";
import { present } from "../../util/present.ts";
import { asList, elementOf } from "../../values/narrow.ts";
import { printValue } from "../../values/print.ts";
import type { Value } from "../../values/value.ts";
import { asMention, Mention } from "./mentions.ts";
import { ScriptNames } from "./script-names.ts";
import type { Frame } from "./site.ts";

export interface HoleValue {
  readonly value: Value;
  readonly type: Type;
  /** Whether a string is pasted in as code. */
  readonly isRaw: boolean;
}

/** One word of a hole: text, or a path that is not yet decided. */
type Word = string | Mention;

export function fillHoles(values: readonly HoleValue[], outputNames: readonly string[], frame: Frame): Hole[] {
  const words = values.map(({ value, type }) => wordsOf(value, type));
  const mentions = words.flat().filter((word) => word instanceof Mention);
  const names = new ScriptNames(mentions, outputNames, frame);
  return values.map((value, at) =>
    holeOf(
      value,
      present(words[at]).map((word) => (word instanceof Mention ? names.partFor(word) : { kind: "word", text: word })),
    ),
  );
}

/** What is inside any `#Some`, or the value itself if it is no option. Undefined for `#None`. */
function unwrapped(value: Value, type: Type): readonly [Value, Type] | undefined {
  if (type.kind !== "sum") return [value, type];
  const element = elementOf(value, type);
  return element && unwrapped(...element);
}

function wordsOf(value: Value, type: Type): Word[] {
  switch (type.kind) {
    case "sum": {
      const element = unwrapped(value, type);
      return element ? wordsOf(...element) : [];
    }
    case "list":
      return asList(value).flatMap((element) => wordsOf(element, type.element));
    case "tuple": {
      const items = asList(value).map((item, at) => unwrapped(item, present(type.items[at])));
      return items.includes(undefined) ? [] : items.flatMap((item) => wordsOf(...present(item)));
    }
    case "file":
    case "dir":
      return [asMention(value)];
    default:
      return [typeof value === "string" ? value : printValue(value, type)];
  }
}

/** A hole has parts only if no simpler kind can say the same, because the keys of existing tasks use those kinds. */
function holeOf({ value, type: wholeType, isRaw }: HoleValue, parts: readonly HolePart[]): Hole {
  const [, type] = unwrapped(value, wholeType) ?? [];
  const [first] = parts;
  if (first?.kind === "word" && type?.kind !== "list" && type?.kind !== "tuple")
    return type?.kind === "string" && !isRaw ? { kind: "text", text: first.text } : { kind: "code", code: first.text };
  if (first?.kind === "output" && first.name === undefined && parts.length === 1)
    return { kind: "output", index: first.index };

  const elementKind = (type?.kind === "list" ? type.element : type)?.kind;
  if (elementKind === "file" || elementKind === "dir") {
    const inputs = parts.flatMap((part) => (part.kind === "input" && part.name === undefined ? [part.input] : []));
    if (inputs.length === parts.length) return { kind: "inputs", inputs };
  }
  if (elementKind === "string" || elementKind === "int" || elementKind === "bottom")
    return { kind: "words", words: parts.flatMap((part) => (part.kind === "word" ? part.text : [])) };
  return { kind: "parts", parts };
}
