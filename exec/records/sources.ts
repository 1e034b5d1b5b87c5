import { type Content, Dir } from "../../values/dir.ts";
import type { Origin } from "../../values/file.ts";
import { filesOf } from "../../values/parts.ts";
import { joinLocation } from "../files/location.ts";
import type { TaskKey } from "../task.ts";
import { treeHash } from "../task-key.ts";
import type { ContentSource, InputRecord } from "./model.ts";

function sourceOf(origin: Origin, path?: string): ContentSource {
  if (origin.kind === "task") return { kind: "task", key: origin.key as TaskKey, output: origin.output, path };
  if (origin.kind === "text") return { kind: "text" };
  return { kind: origin.kind, location: joinLocation(origin.kind === "url" ? origin.url : origin.path, path) };
}

/** A dir that the program put together has a source for each place that its files came from. */
export function sourcesOf(content: Content): ContentSource[] {
  if (!(content instanceof Dir)) return content.origin ? [sourceOf(content.origin, content.pathInOrigin)] : [];
  if (content.origin) return [sourceOf(content.origin)];
  // An origin that gave just one file is shown with the path of that file, and any other as a whole.
  const paths = new Map<Origin, string | undefined>();
  let hasText = false;
  for (const { origin, pathInOrigin } of filesOf(content)) {
    if (origin?.kind === "text") hasText = true;
    else if (origin) paths.set(origin, paths.has(origin) ? undefined : pathInOrigin);
  }
  return [
    ...Array.from(paths, ([origin, path]) => sourceOf(origin, path)),
    ...(hasText ? [{ kind: "text" } as const] : []),
  ];
}

export function inputRecord(content: Content): InputRecord {
  const sources = sourcesOf(content);
  if (!(content instanceof Dir)) return { hash: content.hash, size: content.size, sources };
  return {
    hash: treeHash(content),
    size: filesOf(content).reduce((sum, { size }) => sum + size, 0),
    files: content.length,
    sources,
  };
}

/** The tasks that made these inputs, each once. */
export function makersAmong(inputs: readonly InputRecord[]): TaskKey[] {
  const sources = inputs.flatMap((input) => input.sources);
  return [...new Set(sources.flatMap((source) => (source.kind === "task" ? source.key : [])))];
}
