/** A PATH such as `.bams[-1]` or `["chr1"]`, which selects inside a value. */
import { showType } from "../types/show.ts";
import { suggestion } from "../util/spelling.ts";
import { abridged, someOf } from "../util/words.ts";
import { Dir, dirFrom } from "./dir.ts";
import { ValueError } from "./error.ts";
import { type Part, partsOfValue, type Typed } from "./parts.ts";
import { quoteString } from "./print.ts";

/** `.name`, a bare name, or anything in brackets. A key may itself hold one level of brackets. */
const STEP = /^(?:\.?([^.[\]]+)|\.?\[((?:"(?:[^"\\]|\\.)*"|\[[^\]]*\]|[^\]"[])*)\])/;

export function select(whole: Typed, path: string): Typed {
  let current = whole;
  let rest = path.trim().replace(/^\.$/, "");
  while (rest !== "") {
    const where = path.slice(0, path.length - rest.length) || "the value";
    // In a dir, the rest may simply be a file's path, dots and all.
    const inDir =
      current.value instanceof Dir ? (within(current, rest) ?? within(current, rest.replace(/^[./]/, ""))) : undefined;
    if (inDir) return inDir;
    const [step, name, key] = STEP.exec(rest) ?? [];
    if (step === undefined) throw new ValueError(`${path} is not a path; one looks like .bams[-1] or ["chr1"]`);
    const isPlainPath = current.value instanceof Dir && name !== undefined;
    current = stepInto(current, name ?? key?.trim() ?? "") ?? refuse(current, isPlainPath ? rest : step, where);
    rest = rest.slice(step.length);
  }
  return current;
}

/** A dir's file, or the dir of one of its folders. */
function within({ value, type }: Typed, path: string): Typed | undefined {
  if (!(value instanceof Dir)) return undefined;
  const file = value.get(path);
  if (file) return { value: file, type: { kind: "file" } };
  const folder = path.replace(/\/?$/, "/");
  const below = value.entries().filter(([each]) => each.startsWith(folder));
  return below.length > 0
    ? { type, value: dirFrom(below.map(([each, held]) => [each.slice(folder.length), held])) }
    : undefined;
}

function stepInto(typed: Typed, written: string): Typed | undefined {
  const parts = partsOfValue(typed);
  const { kind } = typed.type;
  if ((kind === "list" || kind === "tuple") && /^-?\d+$/.test(written)) return parts.at(Number(written));
  const bare = written.replace(/^(["'`])(.*)\1$/s, "$2");
  const isMeant = ({ selector, name, type }: Part): boolean =>
    selector === `[${written}]` || (kind === "tuple" ? type.label === bare : kind !== "list" && name === bare);
  return parts.find(isMeant) ?? within(typed, bare);
}

function refuse(typed: Typed, step: string, where: string): never {
  const selectors = partsOfValue(typed).map(({ selector }) => selector);
  const what = `${where} is ${abridged(showType(typed.type))}`;
  if (selectors.length === 0) throw new ValueError(`there is no ${step}: ${what}, with no parts`);
  if (typed.type.kind === "list")
    throw new ValueError(`there is no ${step}: ${what}, with [0] to [${selectors.length - 1}]`);
  const near = suggestion(
    /^[.[]/.test(step) ? step : typed.value instanceof Dir ? `[${quoteString(step)}]` : `.${step}`,
    selectors,
  );
  throw new ValueError(`there is no ${step}: ${what}, with ${someOf(selectors, 12)}${near}`);
}
