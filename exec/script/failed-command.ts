/** Finds the command that failed in the program's text, from what bash knew when the script ended. */
import { present } from "../../util/present.ts";
import type { FailedCommand } from "../failure.ts";
import type { Script, WrittenScript } from "../task.ts";
import type { Pipeline, Stretch } from "./bash/syntax.ts";
import { textOf } from "./strings.ts";
import { isRawCode, isString, syntaxOf } from "./template.ts";

/** What bash says of its last command. */
export interface LastCommand {
  /** Counts from 1 in the script. For a command of several lines it is any one of them. */
  readonly line: number | undefined;
  /** As bash prints it, which is not quite as it was written. For a pipeline it is the last simple command. */
  readonly text: string;
  /** Those of the latest pipeline's stages. Some commands leave those of the pipeline before: see `leavesStatuses`. */
  readonly statuses: readonly number[];
}

const BROKEN_PIPE = 141;

/** Whether it is one of the commands that leave `statuses` as they were. */
export const leavesStatuses = ({ text }: LastCommand): boolean => /^(exit\b|return\b|\[\[ |\(\()/.test(text);

const wordsIn = (text: string): string[] => text.match(/[\p{L}\d_]+/gu) ?? [];

export class CommandFinder {
  readonly #text: string;
  readonly #holes: ReadonlyMap<number, number>;
  readonly #pipelines: readonly Pipeline[];

  /** `paths` gives, for each hole, the paths that it stood for. */
  constructor(
    private readonly script: Script<unknown>,
    private readonly written: WrittenScript,
    private readonly paths: readonly (readonly string[])[],
  ) {
    ({ text: this.#text, holes: this.#holes, pipelines: this.#pipelines } = syntaxOf(script).source);
  }

  /** Undefined if no one command fits, since to name a wrong one would mislead. */
  find(last: LastCommand, status: number): FailedCommand | undefined {
    const onLine = last.line === undefined ? undefined : this.#line(last.line);
    const candidates = onLine
      ? this.#pipelines.filter(({ start, end }) => start <= onLine.end && end >= onLine.start)
      : this.#pipelines;
    const mostLike = (stageCount: number): Pipeline[] =>
      this.#mostLike(
        candidates.filter(({ stages }) => stages.length === stageCount),
        last.text,
      );
    // In `a | b || exit 1`, the statuses are those of `a | b`, and fit that of the `exit` only by chance.
    const isStale = leavesStatuses(last) && mostLike(last.statuses.length).length === 0;
    const hasStatuses = !isStale && last.statuses.findLast((each) => each !== 0) === status;
    const [pipeline, rival] = mostLike(hasStatuses ? last.statuses.length : 1);
    // After a function's `return`, the line is that of the call.
    if (!pipeline)
      return last.line !== undefined && /^return\b/.test(last.text) ? this.onLine(last.line, status) : undefined;
    if (rival) return last.line === undefined ? undefined : this.onLine(last.line, status);
    if (!hasStatuses) return this.#locate(pipeline, status);
    // A broken pipe is only the consequence, if a later stage failed.
    const cause = last.statuses.findIndex((each) => each !== 0 && each !== BROKEN_PIPE);
    const stage = cause >= 0 ? cause : last.statuses.lastIndexOf(BROKEN_PIPE);
    return this.#locate(present(pipeline.stages[stage]), present(last.statuses[stage]));
  }

  /** A whole line of the script, for when only that is known. */
  onLine(number: number, status: number): FailedCommand | undefined {
    const line = this.#line(number);
    const indent = line ? this.#text.slice(line.start, line.end).search(/\S/) : -1;
    return line && indent >= 0 ? this.#locate({ start: line.start + indent, end: line.end }, status) : undefined;
  }

  #line(number: number): Stretch | undefined {
    const lines = this.#text.split("\n");
    const start = lines.slice(0, number - 1).reduce((length, line) => length + line.length + 1, 0);
    const line = lines[number - 1];
    return line === undefined ? undefined : { start, end: start + line.length };
  }

  /** The pipelines with a stage that has the most words of `printed`, among the stages that have no other words. */
  #mostLike(pipelines: readonly Pipeline[], printed: string): Pipeline[] {
    const words = new Set(wordsIn(printed));
    const likeness = (stage: Stretch): number => {
      const written = wordsIn(this.#text.slice(stage.start, stage.end));
      // Bash drops a default descriptor, as in `1>`, and a hole joins the words beside it.
      const isPrinted = (word: string): boolean => /^\d$/.test(word) || printed.includes(word);
      if (!written.every(isPrinted)) return -1;
      const filled = this.#fillings(stage).filter((filling) => printed.includes(filling));
      return written.filter((word) => words.has(word)).length + filled.length;
    };
    const scores = pipelines.map(({ stages }) => Math.max(...stages.map(likeness)));
    const top = scores.reduce((most, score) => Math.max(most, score), 0);
    return pipelines.filter((_, at) => scores[at] === top);
  }

  /** What the holes in a stretch became. For a list of files, the first path is enough to tell it from others. */
  #fillings({ start, end }: Stretch): string[] {
    return [...this.#holes].flatMap(([offset, at]) => {
      if (offset < start || offset >= end) return [];
      const hole = present(this.script.holes[at]);
      if (isString(hole)) return textOf(hole);
      return hole.kind === "code" ? hole.code : (this.paths[at]?.[0]?.replace(/^work\//, "") ?? []);
    });
  }

  #locate(stretch: Stretch, status: number): FailedCommand {
    const { text, position } = this.written;
    const start = this.#writtenOffset(stretch.start, "start");
    const linesBefore = text.slice(0, start).split("\n");
    const indent = Array.from(present(linesBefore.at(-1))).length;
    const line = position.line + linesBefore.length - 1;
    const column = indent + (linesBefore.length === 1 ? position.column : 1);
    const command = text.slice(start, this.#writtenOffset(stretch.end, "end")).replace(/(\s|\\\n)+$/, "");
    return { position: { file: position.file, line, column }, text: command, status };
  }

  /** Converts an offset in the parsed text. One that lies in `raw` code moves to that side of its `{{ }}`. */
  #writtenOffset(offset: number, side: keyof Stretch): number {
    const { fragments, holes } = this.script;
    let rest = offset;
    for (const [at, fragment] of fragments.entries()) {
      const start = present(this.written.fragmentStarts[at]);
      if (rest <= fragment.length) return start + rest;
      const hole = present(holes[at]);
      rest -= fragment.length + (isRawCode(hole) ? hole.code.length : 1);
      if (rest < 0) return side === "start" ? start + fragment.length : present(this.written.fragmentStarts[at + 1]);
    }
    return this.written.text.length;
  }
}
