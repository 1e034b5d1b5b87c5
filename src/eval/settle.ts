import type { Value } from "../../values/value.ts";
import type { PlacedError } from "./failure.ts";
import { isPending, type Maybe, Pending } from "./pending.ts";
import type { Site } from "./site.ts";

export type Settled = { readonly value: Value } | { readonly errors: readonly PlacedError[] };

/** Demands a value and waits for it. `onDoomed` is called as soon as it is sure to fail. Never rejects. */
export function settle(compute: () => Maybe<Value>, site: Site, onDoomed: () => void): Promise<Settled> {
  return new Promise((resolve) => {
    try {
      const value = compute();
      if (!isPending(value)) return resolve({ value });
      const finish = (outcome: Settled): boolean => {
        resolve(outcome);
        return true;
      };
      return new Pending(site, [value], () => finish({ value: value.value }), {
        onFailure: (failures) => finish({ errors: failures.list() }),
        onDoomed,
      }).demand();
    } catch (error) {
      onDoomed();
      return resolve({ errors: [site.blame(error)] });
    }
  });
}
