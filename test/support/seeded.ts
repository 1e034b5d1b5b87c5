/** MILLRACE_TEST_LONG=1 gives the stress tests their long mode, and MILLRACE_TEST_SEED another seed. */
export const LONG = process.env.MILLRACE_TEST_LONG === "1";
const SEED = Number(process.env.MILLRACE_TEST_SEED ?? 1);

export const runs = (numRuns: number) => ({ seed: SEED, numRuns });

/** Mulberry32. */
export function randomSource(seed = SEED) {
  let state = seed;
  const next = () => {
    state = (state + 0x6d2b79f5) | 0;
    let mixed = Math.imul(state ^ (state >>> 15), 1 | state);
    mixed = (mixed + Math.imul(mixed ^ (mixed >>> 7), 61 | mixed)) ^ mixed;
    return ((mixed ^ (mixed >>> 14)) >>> 0) / 2 ** 32;
  };
  const below = (count: number) => Math.floor(next() * count);
  return { next, below, pick: <T>(items: readonly T[]) => items[below(items.length)] as T };
}
