/** How far the work on each large file has come, in words. */
import type { Activity, ActivityEvent } from "../../exec/activity.ts";
import { displayPath } from "../../exec/files/location.ts";
import { sanitize } from "../../util/terminal-text.ts";
import { formatSize } from "../../util/words.ts";

export interface ActivityLine {
  readonly since: number;
  /** Such as `hashing ref.fa`. */
  readonly title: string;
  /** Such as `1.2 GiB of 30 GiB, 410 MiB/s`. */
  readonly amount: string;
}

export class Activities {
  readonly #underWay = new Map<Activity, { readonly since: number; done: number }>();

  note(event: ActivityEvent, now = Date.now()): void {
    const state = this.#underWay.get(event.activity);
    if (event.kind === "activity-started") this.#underWay.set(event.activity, { since: now, done: 0 });
    else if (event.kind === "activity-ended") this.#underWay.delete(event.activity);
    else if (state) state.done += event.count;
  }

  /** The activities that have lasted for `minimumMs`, oldest first. Shorter ones would only flicker. */
  lines(minimumMs: number, now = Date.now()): ActivityLine[] {
    return [...this.#underWay]
      .filter(([, { since }]) => now - since >= minimumMs)
      .map(([{ verb, subject, bytes }, { since, done }]) => ({
        since,
        title: `${verb} ${sanitize(subject.startsWith("/") ? displayPath(subject, process.cwd()) : subject)}`,
        amount: `${formatSize(done)} of ${formatSize(bytes)}, ${formatSize((1000 * done) / (now - since))}/s`,
      }));
  }
}
