/** Finds the shell code that a command runs, in `bash -c` or in a helper script that is one of the task's inputs. */
import { type PlacedInput, WORK } from "../executors/layout.ts";
import type { Hole, Script } from "../task.ts";
import { literalText, MARK, type Part } from "./bash/syntax.ts";

type Word = readonly Part[];

/** The text of the input that is written as a hole and then `suffix`, or with no hole as the name `suffix`. */
export type ReadHelper = (hole: number | undefined, suffix: string) => string | undefined;

/** The input that a `ReadHelper` is asked for, or the dir that it lies in. */
export const helperAmong = <Input>(
  inputs: readonly PlacedInput<Input>[],
  at: number | undefined,
  suffix: string,
): PlacedInput<Input> | undefined =>
  inputs.find(({ hole, path }) => (at === undefined ? `${WORK}/${suffix}/`.startsWith(`${path}/`) : hole === at));

const SHELL = /^((ba|da|k|z)?sh|source|\.)$/;
const SHELL_SHEBANG = /^#!.*\b(ba|da|k|z)?sh\b/;
const POSITIONAL = /\$([\d@*])|\$\{(\d+|[@*])\}/g;
const INPUT: Hole<unknown> = { kind: "inputs", inputs: [undefined] };

/**
 * The code that `words` run, as a script with a hole wherever it has an input. `name` is that of the first word's program.
 * Undefined if they run no shell code that can be read.
 */
export function helperRunBy(
  name: string,
  words: readonly Word[],
  isInput: (word: Word) => boolean,
  readHelper: ReadHelper,
): Script<unknown> | undefined {
  const isShell = SHELL.test(name);
  const texts = words.map(literalText);
  const isOption = (at: number): boolean => /^[-+]/.test(texts[at] ?? "") || /^[-+]\w*o$/.test(texts[at - 1] ?? "");
  const at = isShell ? words.findIndex((_, index) => index > 0 && !isOption(index)) : 0;
  const word = words[at];
  if (!word) return undefined;
  if (texts.slice(1, at).some((option) => /^-\w*c/.test(option))) {
    const code = word.map((part) => (typeof part === "string" ? part : isInput([part]) ? MARK : "$unknown"));
    return withArguments(code.join(""), words.slice(at + 1).map(isInput));
  }
  const [first] = word;
  const hole = typeof first !== "string" && first?.kind === "spot" ? first.hole : undefined;
  const code = readHelper(hole, literalText(word).replace(/^\.\//, ""));
  if (code === undefined || !(isShell || SHELL_SHEBANG.test(code))) return undefined;
  return withArguments(code, words.slice(at).map(isInput));
}

/** `areInputs` starts with `$0`. After a `shift` the numbers mean other arguments, so the code there is left as it is. */
function withArguments(code: string, areInputs: readonly boolean[]): Script<unknown> {
  const shiftAt = code.search(/\bshift\b|$/);
  const marked = code.slice(0, shiftAt).replace(POSITIONAL, (text, bare?: string, braced?: string) => {
    const number = Number(bare ?? braced);
    return (Number.isNaN(number) ? areInputs.includes(true, 1) : areInputs[number]) ? MARK : text;
  });
  const fragments = (marked + code.slice(shiftAt)).split(MARK);
  return { fragments, holes: fragments.slice(1).map(() => INPUT) };
}
