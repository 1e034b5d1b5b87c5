import { readFileSync, writeFileSync } from "node:fs";
import { setImmediate, setTimeout as sleep } from "node:timers/promises";
import type { Variables } from "../../executors/environment.ts";
import { InputError, type TaskFailure } from "../../failure.ts";
import type { ToolCheck, ToolGuard } from "../../task-key.ts";
import { softwareChanges } from "./changes.ts";
import { changeSince, ifReadable, type SavedSnapshot, type Snapshot } from "./snapshot.ts";
import type { Survey, Surveyor } from "./survey.ts";

/** The name of a file in the folder of a batch job. It lets a later run that adopts the job check the job's tools. */
const SAVED = "tool-stamps";
/** Two writes within one tick of a file system's clock leave the same stamp. Some count in seconds, or in two. */
const FINE_TICK_MS = 20;
const COARSE_TICK_MS = 2000;
const ADVICE = "run again to use the tools as they are now";

const firstChange = ({ snapshots }: Survey): string | undefined =>
  snapshots.map((snapshot) => snapshot.findChange()).find(Boolean);

/** For how long after the snapshot a file could be written again without getting a new stamp. */
function unsettledMs({ lastChangeAt, takenAt }: Snapshot): number {
  const tick = lastChangeAt % 10 === 0 ? COARSE_TICK_MS : FINE_TICK_MS;
  return Math.min(tick, lastChangeAt + tick - takenAt);
}

/** A change to the tools of a job that an earlier run started at `startedAt`, whose PATH may have been another. */
function changeUnderAdopted(folder: string, startedAt: number, { snapshots }: Survey): string | undefined {
  const text = ifReadable(() => readFileSync(`${folder}/${SAVED}`, "utf8"));
  // The job is from a release that saved no stamps.
  if (text === undefined) return snapshots.some(({ lastChangeAt }) => lastChangeAt >= startedAt) ? "a tool" : undefined;
  const saved: SavedSnapshot[] = JSON.parse(text);
  return saved.map(changeSince).find(Boolean);
}

/** Keeps a result from being stored under the key of other tools than those that made it. */
export class HostTools implements ToolGuard {
  readonly #surveyor: Surveyor;
  readonly #variables: Variables;
  readonly #keyed: Survey;
  /** The latest survey that agreed with the key. A file that is only touched needs a new one. */
  #current: Survey;
  #renewal: Promise<string | undefined> | undefined;
  #hasSettled = false;
  readonly #watched = new Set<Snapshot>();

  constructor(surveyor: Surveyor, variables: Variables, keyed: Survey) {
    this.#surveyor = surveyor;
    this.#variables = variables;
    this.#keyed = keyed;
    this.#current = keyed;
  }

  get warnings(): string[] {
    return this.#keyed.relative.map(
      (name) =>
        `the tool ${name} is in a relative folder on the PATH, which a task does not find from its own folder; put the folder's absolute path on the PATH`,
    );
  }

  async begin(): Promise<ToolCheck> {
    this.#watch();
    const isUnsettled = !this.#hasSettled && this.#current.snapshots.some((snapshot) => unsettledMs(snapshot) > 0);
    const change = isUnsettled || firstChange(this.#current) ? await this.#renew() : undefined;
    if (change !== undefined)
      throw new InputError(`${change} since this run began; ${ADVICE}`, "a tool changed during the run");
    const survey = this.#current;
    return {
      paths: survey.paths,
      save: (folder) => writeFileSync(`${folder}/${SAVED}`, JSON.stringify(survey.snapshots.map(({ saved }) => saved))),
      end: async (adopted) => {
        // The watchers' events may have arrived together with the news of the task's end.
        await setImmediate();
        return this.#failureFor(
          (adopted && changeUnderAdopted(adopted.folder, adopted.startedAt, survey)) ?? firstChange(survey),
        );
      },
    };
  }

  close(): void {
    for (const snapshot of this.#watched) snapshot.close();
  }

  async #failureFor(changedPath: string | undefined): Promise<TaskFailure | undefined> {
    if (changedPath === undefined) return undefined;
    const change = await this.#renew();
    return change === undefined
      ? // The tools are as keyed again, so another attempt is sound.
        { kind: "lost", problem: `${changedPath} was modified while the task ran, so its outputs are not trusted` }
      : { kind: "refused", problem: `${change} during the task, so its outputs were not kept; ${ADVICE}` };
  }

  /** Surveys again, and says how the tools differ from the key, if they do. */
  #renew(): Promise<string | undefined> {
    this.#renewal ??= this.#resurvey().finally(() => {
      this.#renewal = undefined;
    });
    return this.#renewal;
  }

  async #resurvey(): Promise<string | undefined> {
    const names = this.#keyed.tools.map(([name]) => name);
    try {
      let survey = this.#current;
      for (let round = 0; round < 2; round++) {
        const doubtful = survey.snapshots.filter((snapshot) => snapshot.findChange() || unsettledMs(snapshot) > 0);
        if (round > 0 && doubtful.length === 0) break;
        await sleep(Math.max(0, ...doubtful.map((snapshot) => snapshot.takenAt + unsettledMs(snapshot) - Date.now())));
        this.#surveyor.forget(doubtful);
        survey = await this.#surveyor.survey(names, this.#variables);
      }
      const changes = softwareChanges(this.#keyed, survey);
      if (changes.length > 0) return changes.join(", and ");
      this.#current = survey;
      this.#hasSettled = true;
      this.#watch();
      return undefined;
    } catch (error) {
      if (error instanceof InputError) return `its tools changed (${error.message})`;
      throw error;
    }
  }

  #watch(): void {
    for (const snapshot of this.#current.snapshots) {
      snapshot.watch();
      this.#watched.add(snapshot);
    }
  }
}
