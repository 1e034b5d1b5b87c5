/** Items gathered from many places. Bundles share their parts, so gathering costs nothing per item. */
export type Bundle<Item> = Item | readonly Bundle<Item>[];

const isGroup = <Item>(bundle: Bundle<Item>): bundle is readonly Bundle<Item>[] => Array.isArray(bundle);

/** Each item once, from left to right. */
export function unbundle<Item>(bundle: Bundle<Item>): Item[] {
  const items: Item[] = [];
  const seen = new Set<Bundle<Item>>();
  const stack = [bundle];
  for (let next = stack.pop(); next !== undefined; next = stack.pop()) {
    if (seen.has(next)) continue;
    seen.add(next);
    if (isGroup(next)) for (const part of next.toReversed()) stack.push(part);
    else items.push(next);
  }
  return items;
}
