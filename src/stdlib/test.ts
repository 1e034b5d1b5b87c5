import type { TaskRequest } from "../../exec/task.ts";
import { DIR, FILE, STRING } from "../../types/type.ts";
import { someOf, withCommas } from "../../util/words.ts";
import { Dir } from "../../values/dir.ts";
import { ValueError } from "../../values/error.ts";
import { identify } from "../../values/map.ts";
import { asInt, asList, asMap } from "../../values/narrow.ts";
import { entriesByKey } from "../../values/order.ts";
import type { Value } from "../../values/value.ts";
import { flattenSet } from "../eval/nested-set.ts";
import { isPending } from "../eval/pending.ts";
import type { Lazy, Site } from "../eval/site.ts";
import type { PerFunction } from "./modules.ts";
import type { Implementation } from "./native.ts";

function requireAll(checks: readonly (readonly [name: Value, holds: Value])[], noun: string): true {
  const failed = checks
    .filter(([, holds]) => !holds)
    .map(([name]) => (typeof name === "string" ? JSON.stringify(name) : String(name)));
  if (failed.length > 0) throw new ValueError(`assertion failed: false at ${noun} ${someOf(failed, 20)}`);
  return true;
}

const requireList = (checks: Value | undefined): true =>
  requireAll(
    asList(checks).map((holds, at) => [BigInt(at), holds]),
    "index",
  );

const MAX_REPEATS = 1000;

function repeatAll(tasks: readonly TaskRequest[], times: bigint, site: Site): Lazy {
  if (times < 1n || times > MAX_REPEATS)
    throw new ValueError(`an exec can be repeated from 1 to ${withCommas(MAX_REPEATS)} times, not ${times}`);
  const once = (task: TaskRequest): Lazy =>
    site.effect<Lazy>(async () => {
      const outputs = await site.world.runTask({ ...task, reuse: "always" });
      return JSON.stringify(outputs.map((output) => output && identify(output, output instanceof Dir ? DIR : FILE)));
    });
  const agreements = tasks.map((task) =>
    site.afterAll<Lazy, Lazy>(
      Array.from({ length: Number(times) }, () => once(task)),
      (results) => new Set(results).size === 1,
    ),
  );
  return site.afterAll<Lazy, Lazy>(agreements, (all) => all.every(Boolean));
}

export const TEST: PerFunction<"$/test", Implementation> = {
  All: ([checks]) => requireList(checks),
  Assert: ([checks]) => requireList(checks) && null,
  AssertMap: ([checks]) => requireAll(entriesByKey(asMap(checks), STRING), "key"),
  ExecRepeatAndCheck: ([, times], { site, awaited }) =>
    repeatAll(isPending(awaited) ? flattenSet(awaited.tasksBehind) : [], asInt(times), site),
};
