import type { MissCause, Notice, RunEvent, Task } from "../../../exec/events.ts";
import { type Explanation, explain, type Miss } from "../../../exec/history/explain.ts";
import { programName } from "../../../exec/records/recorder.ts";
import { inputRecord } from "../../../exec/records/sources.ts";
import type { Outcome } from "../../../exec/session.ts";
import { type Position, showPosition, taskTitle } from "../../../exec/task.ts";
import { describe, inputsOf, treeEntries, treeHash } from "../../../exec/task-key.ts";
import { grouped } from "../../../util/grouped.ts";
import { sanitize } from "../../../util/terminal-text.ts";
import { abridged, someOf, withCommas } from "../../../util/words.ts";
import { type Content, Dir } from "../../../values/dir.ts";
import { printValue } from "../../../values/print.ts";
import { withHistory } from "../../cli/references.ts";
import { outcomeJson } from "../../output/outcome-json.ts";
import { explanationJson, groupTitle, reasonLines } from "../../output/reasons.ts";
import { section } from "../../output/tables.ts";
import { print, printJson } from "../../output/terminal.ts";

type Undecided = Extract<Notice, { kind: "undecided" }>;

const titleOf = ({ request }: Task): string => taskTitle(request.site);

/** Gathers a dry run's events, and shows what a run would do. */
export class DryRun {
  /** Undefined for a task that is cached. */
  readonly #causes = new Map<Task, MissCause | undefined>();
  #undecided: Undecided[] = [];

  constructor(
    private readonly store: string,
    private readonly file: string | undefined,
  ) {}

  note(event: RunEvent): void {
    if (event.kind === "undecided") this.#undecided.push(event);
    else if (event.kind === "restarted") this.#undecided = [];
    else if (event.kind === "superseded") this.#supersede(event.tasks);
    else if (event.kind === "task-cached" || event.kind === "task-missed")
      this.#causes.set(event.task, event.kind === "task-missed" ? event.cause : undefined);
  }

  /**
   * These tasks depend on one that must be made again, and may then give other bytes. The last evaluation has listed them
   * all as waiting. That is right for those that were cached, and the others are listed with their reasons instead.
   */
  #supersede(tasks: readonly Task[]): void {
    const toRun = tasks.filter((task) => this.#causes.get(task) !== undefined);
    for (const task of tasks) if (this.#causes.get(task) === undefined) this.#causes.delete(task);
    const placeOf = ({ position }: { position: Position }): string => showPosition(position);
    const byPlace = new Map(grouped(this.#undecided, placeOf).map((group) => [placeOf(group[0]), group]));
    for (const group of grouped(toRun, ({ request }) => placeOf(request.site))) {
      const titles = new Set(group.map(titleOf));
      // A waiting task's title is only a guess, so where none matches, another at the same place stands for it.
      byPlace
        .get(placeOf(group[0].request.site))
        ?.sort((a, b) => Number(titles.has(b.title)) - Number(titles.has(a.title)))
        .splice(0, group.length);
    }
    this.#undecided = [...byPlace.values()].flat();
  }

  async show(outcome: Outcome, json: boolean): Promise<void> {
    const toRun = await this.#explain();
    const cached = [...this.#causes].flatMap(([task, cause]) => (cause ? [] : task));
    const waiting = this.#undecided.filter(({ what }) => what === "task");
    const choices = this.#undecided.filter(({ what }) => what === "choice");
    if (json) {
      const undecided = ({ title, position, waitingOn }: Undecided): object => ({ name: title, position, waitingOn });
      printJson({
        run: null,
        ...(outcome.state === "interrupted" ? {} : outcomeJson(outcome)),
        tasks: { ran: 0, cached: cached.length, failed: 0, toRun: toRun.length, waiting: waiting.length },
        cached: cached.map((task) => ({ key: task.key, name: titleOf(task) })),
        toRun: toRun.map(explanationJson),
        waiting: waiting.map(undecided),
        unknown: choices.map(undecided),
      });
      return;
    }
    const awaited = (group: readonly Undecided[]): string =>
      someOf([...new Set(group.flatMap(({ waitingOn }) => waitingOn))], 3);
    const byName = (titles: readonly string[]): string =>
      groupTitle(titles.map((title) => ({ title, name: title.replace(/\[.*$/s, "") })));
    const atOnePlace = (notices: readonly Undecided[]): [Undecided, ...Undecided[]][] =>
      grouped(notices, ({ position }) => showPosition(position));
    const counts = `${withCommas(cached.length)} cached, ${withCommas(toRun.length)} to run, ${withCommas(waiting.length)} waiting`;
    const lines = [
      ...section(
        "Cached",
        grouped(cached, ({ request }) => request.site.name).map((group) => byName(group.map(titleOf))),
      ),
      ...section("To run", reasonLines(toRun)),
      ...section(
        "Waiting; each will run, or be cached if its inputs come out the same",
        atOnePlace(waiting).map((group) => `${byName(group.map(({ title }) => title))}: on ${awaited(group)}`),
      ),
      ...section(
        "Not known yet; these may lead to more tasks",
        atOnePlace(choices).map(
          (group) => `${showPosition(group[0].position)}: ${group[0].title} depends on ${awaited(group)}`,
        ),
      ),
      ...section("Result", outcome.state === "done" ? [abridged(printValue(outcome.value, outcome.type), 2000)] : []),
      "",
      choices.length > 0 ? `${counts}, and perhaps more` : counts,
    ];
    print(sanitize(lines.slice(1).join("\n")));
  }

  #explain(): Promise<Explanation[]> {
    const tasks = [...this.#causes.keys()].sort((a, b) => a.id - b.id);
    const titles = new Map(tasks.map((task) => [task.key, titleOf(task)]));
    const dirs = new Map<string, Dir>();
    const records = new Map<Content, Miss["inputs"][number]>();
    const misses = tasks.flatMap((task): Miss[] => {
      const [{ key, request, toolchain }, cause] = [task, this.#causes.get(task)];
      if (!cause) return [];
      const inputs = inputsOf(request.script).map((input) => {
        if (input instanceof Dir) dirs.set(treeHash(input), input);
        const record = records.get(input) ?? inputRecord(input);
        records.set(input, record);
        return record;
      });
      return [{ ...request.site, key, cause, description: describe(request, toolchain), inputs }];
    });
    return withHistory(this.store, (history) =>
      explain(history, misses, {
        program: programName(this.store, this.file),
        number: Number.MAX_SAFE_INTEGER,
        cwd: process.cwd(),
        keys: new Set(titles.keys()),
        titleOf: (key) => titles.get(key) ?? key,
        tree: (hash) => {
          const dir = dirs.get(hash);
          return dir ? treeEntries(dir) : history.tree(hash);
        },
      }),
    );
  }
}
