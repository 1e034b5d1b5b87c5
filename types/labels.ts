/** How the labels in `(bam, bai file)` select, as in `aligned.bam`. */
import { named } from "./subtype.ts";
import { partsOf } from "./traits.ts";
import type { Type } from "./type.ts";

/** The name that selects a value of this type, if there is one. */
export function selectorOf({ label, joinedLabels }: Type): string | undefined {
  if (!joinedLabels) return label;
  return joinedLabels.length === 1 ? joinedLabels[0] : undefined;
}

/** Every label that a value of this type may have been given. */
export const labelsOf = ({ label, joinedLabels }: Type): readonly string[] =>
  joinedLabels ?? (label === undefined ? [] : [label]);

/** Notes on the join of `a` and `b` the labels of both, unless its own label says as much. */
export function withJoinedLabels(joined: Type, a: Type, b: Type): Type {
  const labels = [...new Set([...labelsOf(a), ...labelsOf(b)])];
  return labels.length === labelsOf(joined).length ? joined : { ...joined, joinedLabels: labels };
}

/**
 * Tuples match by position, so a `(bai, bam file)` fits a `(bam, bai file)`, whose `.bam` is then the index.
 * This finds such a label. `found` must be a subtype of `wanted`.
 */
export function misplacedLabel(found: Type, wanted: Type): string | undefined {
  if (found === wanted) return undefined;
  if (found.kind === "tuple" && wanted.kind === "tuple") {
    const given = found.items.map(selectorOf);
    const moved = wanted.items.find(({ label }, at) => label && label !== given[at] && given.includes(label));
    if (moved) return moved.label;
  }
  for (const [foundPart, wantedPart] of matchingParts(found, wanted)) {
    const label = foundPart && wantedPart && misplacedLabel(foundPart, wantedPart);
    if (label) return label;
  }
  return undefined;
}

function matchingParts(found: Type, wanted: Type): (readonly [Type | undefined, Type | undefined])[] {
  if ("fields" in found && "fields" in wanted)
    return wanted.fields.map(({ name, type }) => [named(found.fields, name)?.type, type]);
  if (found.kind === "sum" && wanted.kind === "sum")
    return found.tags.map(({ name, element }) => [element, named(wanted.tags, name)?.element]);
  const wantedParts = partsOf(wanted);
  return partsOf(found).map((part, at) => [part, wantedParts[at]]);
}
