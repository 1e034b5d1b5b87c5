import { grouped } from "../../util/grouped.ts";
import { type Content, Dir } from "../../values/dir.ts";
import type { MissCause, RunEvent, Task, UndecidedChoice, UndecidedTask } from "../events.ts";
import type { InputRecord } from "../records/model.ts";
import { programName } from "../records/recorder.ts";
import { inputRecord } from "../records/sources.ts";
import { showPosition, taskTitle } from "../task.ts";
import { describe, inputsOf, treeEntries, treeHash } from "../task-key.ts";
import { type Explanation, explain, type Miss } from "./explain.ts";
import type { History } from "./history.ts";

/** What a run would do. */
export interface Plan {
  readonly cached: readonly Task[];
  readonly toRun: readonly Explanation[];
  /** Tasks whose keys are not known until others have run. */
  readonly waiting: readonly UndecidedTask[];
  /** Choices that may lead to more tasks. */
  readonly choices: readonly UndecidedChoice[];
}

/** Gathers the events of a dry run into a plan. A dry run leaves no record, so this takes the recorder's place. */
export class Planner {
  readonly #verdicts = new Map<Task, MissCause | "cached">();
  #waiting: UndecidedTask[] = [];
  #choices: UndecidedChoice[] = [];

  note(event: RunEvent): void {
    if (event.kind === "task-cached") this.#verdicts.set(event.task, "cached");
    else if (event.kind === "task-missed") this.#verdicts.set(event.task, event.cause);
    else if (event.kind === "superseded") this.#supersede(event.tasks);
    else if (event.kind === "undecided") {
      if (event.what === "task") this.#waiting.push(event);
      else this.#choices.push(event);
    } else if (event.kind === "restarted") {
      this.#waiting = [];
      this.#choices = [];
    }
  }

  /** `file` is the program's absolute path, if it has one. */
  plan(history: History, file: string | undefined, cwd: string): Plan {
    return {
      cached: [...this.#verdicts].flatMap(([task, verdict]) => (verdict === "cached" ? task : [])),
      toRun: this.#explain(history, file, cwd),
      waiting: this.#waiting,
      choices: this.#choices,
    };
  }

  /**
   * These tasks depend on one that must be made again, and that may then give other bytes. The last evaluation has listed
   * them all as waiting. That is right for those that were cached. The others are listed with their reasons instead.
   */
  #supersede(tasks: readonly Task[]): void {
    for (const task of tasks) if (this.#verdicts.get(task) === "cached") this.#verdicts.delete(task);
    const toRun = tasks.filter((task) => this.#verdicts.has(task)).map(({ request }) => request.site);
    const groups = grouped(this.#waiting, ({ position }) => showPosition(position));
    const waitingAt = new Map(groups.map((group) => [showPosition(group[0].position), group]));
    for (const sites of grouped(toRun, ({ position }) => showPosition(position))) {
      const titles = new Set(sites.map(taskTitle));
      const isToRun = (task: UndecidedTask): boolean => titles.has(taskTitle(task));
      // A waiting task's label is only a guess. Where none matches, another task of the same exec is dropped instead.
      const waiting = waitingAt.get(showPosition(sites[0].position));
      waiting?.sort((a, b) => Number(isToRun(b)) - Number(isToRun(a))).splice(0, sites.length);
    }
    this.#waiting = groups.flat();
    this.#choices = grouped(this.#choices, ({ position }) => showPosition(position)).flat();
  }

  #explain(history: History, file: string | undefined, cwd: string): Explanation[] {
    const verdicts = [...this.#verdicts].sort(([a], [b]) => a.id - b.id);
    const titles = new Map(verdicts.map(([{ key, request }]) => [key, taskTitle(request.site)]));
    // The store has no listing of a dir that only this dry run has seen.
    const dirs = new Map<string, Dir>();
    const records = new Map<Content, InputRecord>();
    const recordOf = (input: Content): InputRecord => {
      if (input instanceof Dir) dirs.set(treeHash(input), input);
      const record = records.get(input) ?? inputRecord(input);
      records.set(input, record);
      return record;
    };
    const misses = verdicts.flatMap(([{ key, request, toolchain }, cause]): Miss[] => {
      if (cause === "cached") return [];
      const inputs = inputsOf(request.script).map(recordOf);
      const { site } = request;
      return [
        { name: site.name, label: site.label, site, key, cause, description: describe(request, toolchain), inputs },
      ];
    });
    return explain(history, misses, {
      program: programName(history.store.root, file),
      number: Number.MAX_SAFE_INTEGER,
      keys: new Set(titles.keys()),
      naming: { cwd, titleOf: (key) => titles.get(key) ?? key },
      tree: (hash) => {
        const dir = dirs.get(hash);
        return dir ? treeEntries(dir) : history.store.descriptions.tree(hash);
      },
    });
  }
}
