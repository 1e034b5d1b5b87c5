/** Looks through what a waiting step holds for a named task that the evaluation has not come to yet. */
import { ValueMap, Variant } from "../../../values/value.ts";
import { Closure } from "../closure.ts";
import { DeferredCode } from "../outline.ts";
import { Pending } from "../pending.ts";
import type { Held } from "../site.ts";
import type { UntilNames } from "./names.ts";

type AnyPending = Pending<unknown>;

/** What is known of pending values beyond their needs. */
export interface PendingFacts {
  isNamedExec(pending: AnyPending): boolean;
  heldBy(pending: AnyPending): readonly Held[];
}

export class Search {
  /** What has been searched in vain. A value in it that settles later may hold more, so a new search can find more. */
  readonly #fruitless = new WeakSet<object>();

  constructor(
    private readonly names: UntilNames,
    private readonly facts: PendingFacts,
  ) {}

  /** It errs towards yes, since it cannot tell which branches the code would take. */
  mayLeadToNamed(held: readonly unknown[]): boolean {
    const seen = new Set<object>();
    const stack = [...held];
    while (stack.length > 0) {
      const next = stack.pop();
      if (typeof next !== "object" || next === null || seen.has(next) || this.#fruitless.has(next)) continue;
      if (this.#isNamed(next)) return true;
      seen.add(next);
      for (const inner of this.#inside(next)) stack.push(inner);
    }
    for (const each of seen) this.#fruitless.add(each);
    return false;
  }

  #isNamed(thing: object): boolean {
    if (thing instanceof Pending) return thing.isIdle && this.facts.isNamedExec(thing);
    return thing instanceof DeferredCode && [...thing.outline.execs].some((exec) => this.names.meansAny(exec));
  }

  #inside(thing: object): Iterable<unknown> {
    if (thing instanceof Closure) return [thing.body];
    if (thing instanceof DeferredCode)
      return thing.outline.variables.map(([name, ...fields]) => select(thing.scope.lookup(name), fields));
    // A value that is under way is left out: the evaluation has come to its needs, and it is searched on its own.
    if (thing instanceof Pending && thing.isIdle) return [...thing.currentNeeds, ...this.facts.heldBy(thing)];
    return partsOf(thing);
  }
}

/** Selects fields as far as the value is known. */
function select(whole: unknown, fields: readonly string[]): unknown {
  let value = whole;
  for (const field of fields) {
    if (value instanceof Pending && value.isSettled) value = value.value;
    if (!(value instanceof Map)) break;
    value = value.get(field);
  }
  return value;
}

function partsOf(value: unknown): Iterable<unknown> {
  if (value instanceof Pending) return value.isSettled ? [value.value] : [];
  if (value instanceof Variant) return [value.element];
  if (value instanceof ValueMap) return value.table.values();
  return value instanceof Map || Array.isArray(value) ? value.values() : [];
}

/** The parts of the values, at any depth, that nothing has demanded. */
export function idlePartsOf(values: readonly Held[]): AnyPending[] {
  const parts = new Set<unknown>(values);
  for (const part of parts) for (const inner of partsOf(part)) parts.add(inner);
  return [...parts].filter((part) => part instanceof Pending).filter(({ isIdle }) => isIdle);
}
