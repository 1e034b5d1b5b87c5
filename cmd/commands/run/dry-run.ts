import type { RunEvent, UndecidedChoice, UndecidedTask } from "../../../exec/events.ts";
import { type Plan, Planner } from "../../../exec/history/plan.ts";
import type { Outcome } from "../../../exec/session.ts";
import { showPosition, taskTitle } from "../../../exec/task.ts";
import { grouped } from "../../../util/grouped.ts";
import { sanitize } from "../../../util/terminal-text.ts";
import { abridged, someOf, withCommas } from "../../../util/words.ts";
import { printValue } from "../../../values/print.ts";
import { withHistory } from "../../cli/references.ts";
import { explanationLines, groupTitle } from "../../output/explanations.ts";
import { outcomeJson } from "../../output/outcome-json.ts";
import { explanationJson } from "../../output/reasons.ts";
import { section } from "../../output/tables.ts";
import { print, printJson } from "../../output/terminal.ts";

type Undecided = UndecidedTask | UndecidedChoice;

/** Follows a dry run, and shows what a run would do. */
export class DryRun {
  readonly #planner = new Planner();

  constructor(
    private readonly store: string,
    private readonly file: string | undefined,
  ) {}

  note(event: RunEvent): void {
    this.#planner.note(event);
  }

  async show(outcome: Outcome, json: boolean): Promise<void> {
    const plan = await withHistory(this.store, (history) => this.#planner.plan(history, this.file, process.cwd()));
    if (json) printJson(planJson(plan, outcome));
    else print(sanitize(planLines(plan, outcome).join("\n")));
  }
}

const undecidedJson = (undecided: Undecided): object => ({
  name: undecided.what === "task" ? taskTitle(undecided) : undecided.title,
  position: undecided.position,
  waitingOn: undecided.waitingOn,
});

const planJson = ({ cached, toRun, waiting, choices }: Plan, outcome: Outcome): object => ({
  run: null,
  ...(outcome.state === "interrupted" ? {} : outcomeJson(outcome)),
  tasks: { ran: 0, cached: cached.length, failed: 0, toRun: toRun.length, waiting: waiting.length },
  cached: cached.map(({ key, request }) => ({ key, name: taskTitle(request.site) })),
  toRun: toRun.map(explanationJson),
  waiting: waiting.map(undecidedJson),
  unknown: choices.map(undecidedJson),
});

const placeOf = ({ position }: Undecided): string => showPosition(position);

const awaitedBy = (group: readonly Undecided[]): string =>
  someOf([...new Set(group.flatMap(({ waitingOn }) => waitingOn))], 3);

const waitingLine = (group: readonly [UndecidedTask, ...UndecidedTask[]]): string =>
  `${groupTitle(group)}: on ${awaitedBy(group)}`;

const choiceLine = (group: readonly [UndecidedChoice, ...UndecidedChoice[]]): string =>
  `${placeOf(group[0])}: ${group[0].title} depends on ${awaitedBy(group)}`;

function planLines({ cached, toRun, waiting, choices }: Plan, outcome: Outcome): string[] {
  const cachedSites = cached.map(({ request }) => request.site);
  const counts = `${withCommas(cached.length)} cached, ${withCommas(toRun.length)} to run, ${withCommas(waiting.length)} waiting`;
  const lines = [
    ...section("Cached", grouped(cachedSites, ({ name }) => name).map(groupTitle)),
    ...section("To run", explanationLines(toRun)),
    ...section(
      "Waiting; each will run, or be cached if its inputs come out the same",
      grouped(waiting, placeOf).map(waitingLine),
    ),
    ...section("Not known yet; these may lead to more tasks", grouped(choices, placeOf).map(choiceLine)),
    ...section("Result", outcome.state === "done" ? [abridged(printValue(outcome.value, outcome.type), 2000)] : []),
    "",
    choices.length > 0 ? `${counts}, and perhaps more` : counts,
  ];
  // Each part starts with a blank line, which the first does not need.
  return lines.slice(1);
}
