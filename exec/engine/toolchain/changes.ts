/** Says what differs between two sets of tools, for `why` and for a task whose tools change under it. */
import { someOf } from "../../../util/words.ts";
import type { Package, Software, ToolEnvironment } from "../../task-key.ts";

const NOUNS: Readonly<Record<ToolEnvironment["kind"], string>> = {
  conda: "conda package",
  python: "package",
  program: "program",
};

/** One tool's packages, by what a message calls them. A name can be installed in several folders. */
function packagesOf({ environments = [] }: Software, tool: string): Map<string, Package[]> {
  const named = new Map<string, Package[]>();
  for (const { kind, packages } of environments.filter(({ tools }) => tools.includes(tool))) {
    for (const each of packages) {
      const [name, version] = each;
      const title = `${kind === "python" && version === "" ? "module" : NOUNS[kind]} ${name}`;
      named.set(title, [...(named.get(title) ?? []), each]);
    }
  }
  return named;
}

const versionsOf = (packages: readonly Package[]): string =>
  packages
    .map(([, version]) => version)
    .join(" and ")
    .trim();

function packageChange(title: string, before: Package[] | undefined, now: Package[] | undefined): string[] {
  if (!before || !now)
    return [`${`${title} ${versionsOf(before ?? now ?? [])}`.trim()} was ${before ? "removed" : "added"}`];
  if (before.join() === now.join()) return [];
  const was = versionsOf(before);
  const is = versionsOf(now);
  return [was === is ? `the content of ${title} changed` : `${title} changed from ${was} to ${is}`];
}

/** Such as "the environment of multiqc changed (package numpy changed from 1.26.4 to 2.1.0)". */
export function softwareChanges(before: Software, now: Software): string[] {
  const oldTools = new Map(before.tools);
  const newTools = new Map(now.tools);
  const messages: string[] = [];
  const toolsByChange = new Map<string, string[]>();
  for (const tool of new Set([...newTools.keys(), ...oldTools.keys()])) {
    if (!oldTools.has(tool) || !newTools.has(tool)) {
      messages.push(`tool ${tool} was ${newTools.has(tool) ? "added" : "removed"}`);
      continue;
    }
    if (oldTools.get(tool) !== newTools.get(tool)) messages.push(`tool ${tool} changed`);
    const had = packagesOf(before, tool);
    const has = packagesOf(now, tool);
    const titles = [...new Set([...has.keys(), ...had.keys()])];
    const change = someOf(titles.flatMap((title) => packageChange(title, had.get(title), has.get(title))));
    if (change !== "") toolsByChange.set(change, [...(toolsByChange.get(change) ?? []), tool]);
  }
  for (const [change, tools] of toolsByChange)
    messages.push(`the environment of ${tools.join(", ")} changed (${change})`);
  const isSame = JSON.stringify(before.environments) === JSON.stringify(now.environments);
  return messages.length > 0 || isSame ? messages : ["the folders in which its tools find their packages changed"];
}
