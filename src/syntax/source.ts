import type { Position } from "../../exec/task.ts";
import { present } from "../../util/present.ts";

/** Offsets into a source's text. */
export interface Range {
  readonly start: number;
  readonly end: number;
}

export interface Span extends Range {
  readonly source: Source;
}

/** A program's text, with LF line ends and no byte-order mark. */
export class Source {
  #lineStarts: number[] | undefined;

  constructor(
    /** As it is shown to the user. */
    readonly name: string,
    readonly text: string,
    /** The absolute folder that `here` and `./` stand for. */
    readonly folder: string,
  ) {}

  span({ start, end }: Range): Span {
    return { source: this, start, end };
  }

  slice({ start, end }: Range): string {
    return this.text.slice(start, end);
  }

  /** Counts from 1. */
  lineAt(offset: number): number {
    const starts = this.#starts();
    let low = 0;
    let high = starts.length;
    while (high - low > 1) {
      const middle = (low + high) >> 1;
      if (present(starts[middle]) <= offset) low = middle;
      else high = middle;
    }
    return low + 1;
  }

  /** Without its newline. */
  lineRange(line: number): Range {
    const starts = this.#starts();
    return { start: starts[line - 1] ?? this.text.length, end: (starts[line] ?? this.text.length + 1) - 1 };
  }

  /** Columns count code points. */
  position(offset: number): Position {
    const line = this.lineAt(offset);
    const before = this.text.slice(this.lineRange(line).start, offset);
    return { file: this.name, line, column: before.length - (before.match(/[\udc00-\udfff]/g)?.length ?? 0) + 1 };
  }

  #starts(): number[] {
    if (!this.#lineStarts) {
      this.#lineStarts = [0];
      for (let at = this.text.indexOf("\n"); at >= 0; at = this.text.indexOf("\n", at + 1))
        this.#lineStarts.push(at + 1);
    }
    return this.#lineStarts;
  }
}
