/** Items gathered from many places, like a depset in Bazel. Sets share their parts, so a union costs nothing per item. */
export type NestedSet<Item> = Item | readonly NestedSet<Item>[];

const isGroup = <Item>(set: NestedSet<Item>): set is readonly NestedSet<Item>[] => Array.isArray(set);

/** Lists each item once, from left to right. */
export function flattenSet<Item>(set: NestedSet<Item>): Item[] {
  const items: Item[] = [];
  const seen = new Set<NestedSet<Item>>();
  const stack = [set];
  for (let next = stack.pop(); next !== undefined; next = stack.pop()) {
    if (seen.has(next)) continue;
    seen.add(next);
    if (isGroup(next)) for (const part of next.toReversed()) stack.push(part);
    else items.push(next);
  }
  return items;
}
