import { withCommas } from "../../util/words.ts";
import { ValueError } from "../../values/error.ts";
import { checkListLength, LIMITS } from "../../values/limits.ts";
import { abandonIfLong } from "./long-steps.ts";

const UNITS_BETWEEN_CHECKS = 500_000;
const UNITS_BETWEEN_CLOCK_READS = 1000;
let unchecked = 0;
let untimed = 0;

/**
 * Call this before making about this many values. Values that are each within the limits can together fill the heap,
 * and Node then ends the process without saying where in the program that happened.
 * Every call and every iteration of a loop comes here, so this is also where a long step is noticed.
 */
export function reserve(units: number): void {
  untimed += units;
  if (untimed >= UNITS_BETWEEN_CLOCK_READS) {
    untimed = 0;
    abandonIfLong();
  }
  unchecked += units;
  if (unchecked < UNITS_BETWEEN_CHECKS) return;
  unchecked = 0;
  const { used_heap_size: used, heap_size_limit: limit } = process.getBuiltinModule("node:v8").getHeapStatistics();
  if (used > limit / 2) {
    throw new ValueError(
      `the program's values need more than ${withCommas(Math.round(limit / 2 ** 21))} MiB of memory; ` +
        "NODE_OPTIONS=--max-old-space-size=MIB allows half of MIB",
    );
  }
}

export function reserveList(length: number | bigint): void {
  checkListLength(length);
  reserve(Number(length));
}

/** Counts the parts that a walk of a value visits. Values share parts, so a small program can make a vast one. */
export class PartCounter {
  #count = 0;

  add(parts: number): void {
    this.#count += parts;
    if (this.#count > LIMITS.valueParts)
      throw new ValueError(`a value can have ${withCommas(LIMITS.valueParts)} parts at most`);
  }
}
