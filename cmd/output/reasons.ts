/** Explanations as text: root causes first, like ones together, and their consequences folded under them. */

import type { Explanation } from "../../exec/history/explain.ts";
import type { TaskKey } from "../../exec/task.ts";
import { grouped } from "../../util/grouped.ts";
import { plural, someOf, withCommas } from "../../util/words.ts";

const ALIKE_SHOWN = 20;

export const reasonText = ({ reasons }: Explanation): string => reasons.map(({ message }) => message).join("; ");

/** `align[a]`, or `align (1,000 tasks: a, b, c and 997 more)`. */
export function groupTitle([first, ...others]: readonly { readonly name: string; readonly title: string }[]): string {
  if (!first || others.length === 0) return first?.title ?? "";
  const labels = [first, ...others].map(({ name, title }) => title.slice(name.length)).filter(Boolean);
  return `${first.name} (${plural(others.length + 1, "task")}: ${someOf(labels, 3)})`;
}

/** `explanations` are in the order found, so a cause comes before its consequences. */
export function reasonLines(explanations: readonly Explanation[]): string[] {
  const roots = grouped(
    explanations.filter(({ after }) => after.length === 0),
    (each) => JSON.stringify([each.name, each.reasons]),
  );
  const rootOf = new Map<TaskKey, number>(roots.flatMap((group, at) => group.map(({ key }) => [key, at] as const)));
  const consequences = roots.map((): Explanation[] => []);
  const strays: Explanation[] = [];
  for (const each of explanations.filter(({ after }) => after.length > 0)) {
    const root = each.after.map((key) => rootOf.get(key)).find((at) => at !== undefined);
    if (root !== undefined) rootOf.set(each.key, root);
    (consequences[root ?? -1] ?? strays).push(each);
  }
  const folded = (tasks: readonly Explanation[]): string[] =>
    grouped(tasks, ({ name }) => name).map((group) => {
      const texts = new Set(
        group.map((each) => (group.length > 1 ? reasonText(each).replace(/ \(.*?\)(?=;|$)/g, "") : reasonText(each))),
      );
      return `  then ${groupTitle(group)}: ${[...texts].slice(0, 3).join("; or ")}`;
    });

  const shownOfName = new Map<string, number>();
  const hidden: Explanation[] = [];
  const lines = roots.flatMap((group, at) => {
    const [first] = group;
    const count = (shownOfName.get(first.name) ?? 0) + 1;
    shownOfName.set(first.name, count);
    if (count > ALIKE_SHOWN) {
      for (const each of group) hidden.push(each);
      for (const each of consequences[at] ?? []) strays.push(each);
      return [];
    }
    const changedLines = first.reasons.flatMap((reason) => reason.lines ?? []).map((line) => `    ${line}`);
    return [`${groupTitle(group)}: ${reasonText(first)}`, ...changedLines, ...folded(consequences[at] ?? [])];
  });
  const rest = grouped(hidden, ({ name }) => name).map(
    (group) =>
      `${withCommas(group.length)} more of ${group[0].name}, each with a reason of its own; --json has them all`,
  );
  return [...lines, ...rest, ...folded(strays)];
}

export const explanationJson = ({ key, title, reasons, comparedWith, after }: Explanation): object => ({
  key,
  name: title,
  reasons: reasons.map(({ kind, message, lines }) => ({ kind, message, lines })),
  comparedWith,
  after,
});
