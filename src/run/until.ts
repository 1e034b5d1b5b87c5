/** Drives a run that goes only as far as the tasks that `--until` names. It has no result, and writes none. */
import { shouldYield, yieldToEventLoop } from "../../exec/files/pace.ts";
import type { Session } from "../../exec/session.ts";
import { isCalled, taskTitle } from "../../exec/task.ts";
import type { World } from "../../exec/world.ts";
import { suggestion } from "../../util/spelling.ts";
import { someOf } from "../../util/words.ts";
import type { Value } from "../../values/value.ts";
import { awaitValue } from "../eval/await-value.ts";
import { completeForDigest } from "../eval/complete.ts";
import type { PlacedError } from "../eval/failure.ts";
import type { MaybePending } from "../eval/pending.ts";
import { Evaluation, Frame, Site } from "../eval/site.ts";
import { UntilNames } from "../eval/until/names.ts";
import { NotNeeded, Until } from "../eval/until/until.ts";
import type { Program } from "../program.ts";
import { Refusal } from "../syntax/diagnostic.ts";
import type { ExecuteOptions, Target } from "./run-request.ts";

/** Refuses a name that no exec has. A label can be checked only by evaluating. */
export function checkUntil(program: Program, names: readonly string[]): void {
  const execs = names.length > 0 ? program.execNames : [];
  for (const name of names) {
    const one = new UntilNames([name]);
    if (execs.some((exec) => one.meansAny(exec))) continue;
    const [bare = name] = name.split("[");
    const known = [...execs, ...(bare === name ? execs.flatMap((exec) => exec.split(".")) : [])];
    const hint = suggestion(bare, known) || (execs.length > 0 ? `; there are ${someOf(execs, 12)}` : "");
    throw new Refusal(`--until ${name} matches no exec${hint}`);
  }
}

/** Gives the errors of each target. A target with none has gone as far as was asked. */
export async function evaluateUntil(
  targets: readonly Target[],
  session: Session,
  options: ExecuteOptions,
): Promise<PlacedError[][]> {
  const names = new UntilNames(options.until);
  const errors = new Map(targets.map(({ name }): [string | undefined, PlacedError[]] => [name, []]));
  const underWay: Promise<void>[] = [];
  const demand = async (compute: () => MaybePending<Value>, site: Site, target: string | undefined): Promise<void> => {
    const onBoundToFail = options.keepGoing || options.dryRun ? () => {} : session.halt;
    const report = (error: PlacedError): void =>
      options.onFailure?.({ error, row: options.hasRows ? target : undefined });
    const settled = await awaitValue(compute, site, onBoundToFail, report);
    for (const error of "errors" in settled ? settled.errors : [])
      if (!(error.cause instanceof NotNeeded)) errors.get(target)?.push(error);
  };
  const until = new Until(names, (part, site) => {
    underWay.push(
      demand(() => site.after<unknown, Value>(part, () => null), site, site.frame.row() ?? targets[0]?.name),
    );
    part.demand();
  });

  const root = new Frame(new Evaluation(securingNamed(session, names), options, until));
  for (const [at, target] of targets.entries()) {
    const site = new Site(target.span, root);
    const compute = (): MaybePending<Value> => completeForDigest(target.evaluate(root), target.type, site);
    const start = (): MaybePending<Value> => (at === 0 ? root.evaluation.computing(compute) : site.later(compute));
    underWay.push(demand(start, site, target.name));
    if (shouldYield()) await yieldToEventLoop();
  }
  until.start();
  // The list grows meanwhile.
  for (const each of underWay) await each;

  const all = [...errors.values()];
  if (all.every(({ length }) => length === 0)) warnOfUnmatched(names, until, session.world);
  return all;
}

/** The named tasks' outputs are what the user is after, so like a result's files they are made again if they are gone. */
const securingNamed = ({ world, secure }: Session, names: UntilNames): World => ({
  ...world,
  runTask: async (request) => {
    const outputs = await world.runTask(request);
    if (names.means(request.site)) await secure(outputs.filter((output) => output !== undefined));
    return outputs;
  },
});

function warnOfUnmatched(names: UntilNames, { found }: Until, world: World): void {
  for (const name of names.all) {
    if (found.some((task) => isCalled(task, name))) continue;
    const hint = name.includes("[") ? suggestion(name, found.map(taskTitle)) : "";
    world.notify({ kind: "warning", message: `--until ${name} matches no task that the result needs${hint}` });
  }
}
