/** What a run adds to its lines when they go to a file or a pipe, and may be read long after. */
import { present } from "../../util/present.ts";
import { withCommas } from "../../util/words.ts";
import { type Status, tasksUnderWay } from "./status.ts";
import { formatTime } from "./time.ts";

const STATUS_INTERVAL_MS = 60_000;

export class RunLog {
  readonly #startedAt = Date.now();
  #runId: string | undefined;
  #hasHeading = false;
  #statusAt = this.#startedAt;
  /** The date and the zone of the last time that was written in full. */
  #day = dayOf(formatTime(this.#startedAt));

  /** Until it is known, no line may be written, since the run's id comes first. */
  get hasId(): boolean {
    return this.#runId !== undefined;
  }

  start(runId: string): void {
    this.#runId = runId;
  }

  /** The log's first line, given once. */
  heading(): string[] {
    if (this.#hasHeading || this.#runId === undefined) return [];
    this.#hasHeading = true;
    return [`run ${this.#runId} started at ${formatTime(this.#startedAt)}`];
  }

  /** Puts the time of day in front, and the date and the zone too if they have changed. */
  timed(line: string): string {
    const time = formatTime(Date.now());
    const isNewDay = dayOf(time) !== this.#day;
    this.#day = dayOf(time);
    return `${isNewDay ? time : present(CLOCK.exec(time)?.[0])} ${line}`;
  }

  /** A line once a minute, and otherwise nothing. */
  statusIfDue(status: Status): string | undefined {
    if (Date.now() - this.#statusAt < STATUS_INTERVAL_MS) return undefined;
    this.#statusAt = Date.now();
    const { ran, cached, failed } = status.tally.of;
    const ended = `${withCommas(ran)} done, ${withCommas(cached)} cached`;
    return `status ${tasksUnderWay(status)}; ${ended}${failed > 0 ? `, ${withCommas(failed)} failed` : ""}`;
  }
}

const CLOCK = /\d\d:\d\d:\d\d/;

const dayOf = (time: string): string => time.replace(CLOCK, "");
