/** What a run shows on stderr while it works. It knows the run only by its events. */
import type { RunEvent, Task, TaskEvent } from "../../exec/events.ts";
import { describeFailure } from "../../exec/failure.ts";
import { isTaskEvent, Tally } from "../../exec/records/tally.ts";
import { showPosition, taskTitle } from "../../exec/task.ts";
import { sanitize } from "../../util/terminal-text.ts";
import { formatSize, plural, someOf, withCommas } from "../../util/words.ts";
import { Activities } from "./activities.ts";
import type { RunLog } from "./run-log.ts";
import type { Status } from "./status.ts";
import { paletteFor } from "./terminal.ts";
import { formatDuration } from "./time.ts";

export interface Screen {
  /** Writes lines that stay, and then the status if there is one. */
  draw(lines: readonly string[], status: Status | undefined): void;
}

const TICK_MS = 100;
const PLAIN_TRANSFERS_MS = 10_000;
/** How long an activity lasts before a screen shows it. */
const ACTIVITY_DELAY_MS = 300;
/** With no screen, an activity gets a line when it has lasted for the first time, and further lines at the second interval. */
const PLAIN_ACTIVITY_DELAY_MS = 5000;
const PLAIN_ACTIVITY_INTERVAL_MS = 60_000;
/** How many lines of one kind are shown, such as failures of one exec. The summary at the end has them all. */
const MAX_SIMILAR_LINES = 3;
const MAX_WRITTEN_LINES = 20;

export class Progress {
  readonly #tally = new Tally();
  readonly #running = new Map<Task, number>();
  readonly #activities = new Activities();
  readonly #bytes = new Map<string, number>();
  readonly #linesOfKind = new Map<string, number>();
  readonly #startedAt = Date.now();
  readonly #timer = setInterval(() => this.#draw(true), TICK_MS).unref();
  readonly #palette = paletteFor(process.stderr);
  #lines: string[] = [];
  #lastTransfersLine = { at: Date.now(), text: "" };
  #activitiesShownAt = 0;

  /** With no screen, there are only plain lines. */
  constructor(
    private readonly screen: Screen | undefined,
    private readonly dryRun: boolean,
    private readonly log?: RunLog,
  ) {}

  get status(): Status {
    return {
      tally: this.#tally,
      running: this.#running,
      activities: this.#activities.lines(ACTIVITY_DELAY_MS),
      transfers: Array.from(this.#bytes, ([verb, count]) => `${formatSize(count)} ${verb}`),
      startedAt: this.#startedAt,
    };
  }

  /** Adds a line, which in a log carries the time. */
  say(line: string): void {
    this.#lines.push(this.log?.timed(line) ?? line);
  }

  /** Adds an error or a warning. Editors find its place only at the start of a line, so it carries no time. */
  sayAsIs(text: string): void {
    this.#lines.push(text);
  }

  readonly note = (event: RunEvent): void => {
    if (isTaskEvent(event)) this.#noteTask(event);
    else if (event.kind === "run-started") {
      this.log?.start(event.runId);
      this.#draw(true);
    } else if ("activity" in event) this.#activities.note(event);
    else if (event.kind === "bytes") this.#bytes.set(event.verb, (this.#bytes.get(event.verb) ?? 0) + event.count);
    else if (event.kind === "written") {
      const { files, unchanged, destination } = event;
      const line = `${this.dryRun ? "would write" : "wrote"} ${plural(files, "file")} to ${destination}`;
      this.#addLimited(
        "written",
        unchanged > 0 ? `${line}; ${withCommas(unchanged)} unchanged` : line,
        MAX_WRITTEN_LINES,
      );
    } else if (event.kind === "pruned") {
      const verb = this.dryRun ? "would remove" : "removed";
      this.say(`${verb} ${plural(event.paths.length, "file")} of an earlier run: ${sanitize(someOf(event.paths))}`);
    } else if (event.kind === "warning" || event.kind === "trace") {
      const place = event.position ? `${showPosition(event.position)}: ` : "";
      this.sayAsIs(
        event.kind === "trace"
          ? `${place}trace: ${event.text}`
          : `${place}${this.#palette.yellow("warning:")} ${sanitize(event.message)}`,
      );
      this.#draw(true);
    }
  };

  /** Writes what has been said. It may be called again, after more has been. */
  close(): void {
    clearInterval(this.#timer);
    this.#draw(false);
  }

  #noteTask(event: TaskEvent): void {
    this.#tally.note(event);
    const { task } = event;
    const title = (): string => taskTitle(task.request.site);
    if (event.kind === "task-started") {
      this.#running.set(task, event.at);
      if (!this.screen) this.say(`start  ${title()}`);
    } else if (event.kind === "task-claimed-elsewhere")
      this.#addLimited("claimed", `wait   ${title()}: another process is running it`);
    else if (event.kind === "task-attempted") {
      const { failure, startedAt, endedAt } = event.attempt;
      if (failure) {
        const what = describeFailure(failure);
        const verb = event.willRetry ? this.#palette.yellow("retry ") : this.#palette.red("failed");
        this.#addLimited(`${verb} ${task.request.site.name} ${what}`, `${verb} ${title()} ${sanitize(what)}`);
      } else if (!this.screen) this.say(`done   ${title()} in ${formatDuration(endedAt - startedAt)}`);
    }
    if (event.kind !== "task-started") this.#running.delete(task);
  }

  #addLimited(kind: string, line: string, limit = MAX_SIMILAR_LINES): void {
    const count = (this.#linesOfKind.get(kind) ?? 0) + 1;
    this.#linesOfKind.set(kind, count);
    if (count <= limit) this.say(count < limit ? line : `${line} (more like this are not shown)`);
  }

  /** `isUnderWay` is false once the run has ended. */
  #draw(isUnderWay: boolean): void {
    const { screen, log, status } = this;
    if (screen) {
      screen.draw(this.#lines.splice(0), isUnderWay ? status : undefined);
      return;
    }
    if (isUnderWay && log?.hasId === false) return;
    if (isUnderWay) this.#sayWhatIsDue(status);
    const lines = this.#lines.splice(0);
    // A run with no task and nothing to say leaves stderr empty.
    if (log && (lines.length > 0 || Object.values(this.#tally.of).some(Boolean))) lines.unshift(...log.heading());
    if (lines.length > 0) process.stderr.write(`${lines.join("\n")}\n`);
  }

  /** With no screen to show the status on, lines give it now and then. */
  #sayWhatIsDue(status: Status): void {
    if (Date.now() - this.#activitiesShownAt > PLAIN_ACTIVITY_INTERVAL_MS) {
      for (const { title, amount } of this.#activities.lines(PLAIN_ACTIVITY_DELAY_MS)) {
        this.#activitiesShownAt = Date.now();
        this.say(`${title}: ${amount}`);
      }
    }
    const text = status.transfers.join(", ");
    if (Date.now() - this.#lastTransfersLine.at > PLAIN_TRANSFERS_MS && text !== this.#lastTransfersLine.text) {
      this.#lastTransfersLine = { at: Date.now(), text };
      this.say(`so far ${withCommas(this.#tally.of.ran)} done, ${withCommas(this.#tally.of.cached)} cached, ${text}`);
    }
    const line = this.log?.statusIfDue(status);
    if (line) this.say(line);
  }
}
