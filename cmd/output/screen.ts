import { stripVTControlCharacters } from "node:util";
import cliTruncate from "cli-truncate";
import wrapAnsi from "wrap-ansi";
import { taskTitle } from "../../exec/task.ts";
import { displayWidth } from "../../util/terminal-text.ts";
import { withCommas } from "../../util/words.ts";
import type { Screen } from "./progress.ts";
import type { Status } from "./status.ts";
import { paletteFor } from "./terminal.ts";
import { formatDuration } from "./time.ts";

const MAX_TASK_LINES = 12;
const MIN_TITLE_WIDTH = 12;

/** Keeps a status at the bottom of a terminal. */
export class TerminalScreen implements Screen {
  /** The widths of the status's lines. If the window has narrowed since, each may now take several rows. */
  #drawn: number[] = [];

  constructor(
    private readonly stream: NodeJS.WriteStream,
    private readonly hasTasks: boolean,
  ) {}

  draw(lines: readonly string[], status: Status | undefined): void {
    const columns = this.stream.columns || 80;
    const rows = this.#drawn.reduce((sum, width) => sum + Math.max(1, Math.ceil(width / columns)), 0);
    const shown = status ? this.#statusLines(status, columns - 1) : [];
    this.#drawn = shown.map((line) => displayWidth(stripVTControlCharacters(line)));
    const text = (rows > 0 ? `\r\x1b[${rows}A\x1b[J` : "") + [...lines, ...shown].map((line) => `${line}\n`).join("");
    if (text !== "") this.stream.write(text);
  }

  #statusLines({ tally, running, activities, transfers, startedAt }: Status, width: number): string[] {
    const { green, cyan, red, bold, dim } = paletteFor(this.stream);
    const { ran, cached, failed, waiting } = tally.of;
    const now = Date.now();
    // A no-break space keeps each count with its word when the line wraps.
    const count = (number: number, word: string): string => `${withCommas(number)}\xa0${word}`;
    const counts = [
      green(count(ran, "done")),
      cyan(count(cached, "cached")),
      bold(count(running.size, "running")),
      count(waiting, "waiting"),
      ...(failed > 0 ? [red(count(failed, "failed"))] : []),
      ...transfers.map((transfer) => dim(transfer.replaceAll(" ", "\xa0"))),
      dim(formatDuration(now - startedAt)),
    ];
    const summary = wrapAnsi(counts.join(", "), width, { hard: true }).replaceAll("\xa0", " ").split("\n");
    const room = Math.max(0, Math.min(MAX_TASK_LINES, (this.stream.rows || 24) - summary.length - 2));
    // The middle of a long title gives way, so that its end and what follows it stay in view.
    const row = (since: number, title: string, after = ""): string => {
      const time = formatDuration(Math.max(0, now - since)).padStart(7);
      const shortened = cliTruncate(title, Math.max(MIN_TITLE_WIDTH, width - 9 - after.length), { position: "middle" });
      return cliTruncate(`${dim(time)}  ${shortened}${after}`, width);
    };
    const files = activities.slice(0, room).map(({ since, title, amount }) => row(since, title, `: ${amount}`));
    const tasks = [...running]
      .slice(0, room - files.length)
      .map(([task, since]) => row(since, taskTitle(task.request.site)));
    const hidden = running.size - tasks.length;
    const more = hidden > 0 ? [cliTruncate(dim(`         and ${withCommas(hidden)} more`), width)] : [];
    return [...files, ...tasks, ...more, ...(this.hasTasks ? summary : [])];
  }
}
