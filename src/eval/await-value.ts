/** The bridge from pending values to promises, for whoever drives a run. */
import type { Value } from "../../values/value.ts";
import type { PlacedError } from "./failure.ts";
import { type ErrorListener, isPending, type MaybePending, Pending } from "./pending.ts";
import type { Site } from "./site.ts";

export type ValueOrErrors = { readonly value: Value } | { readonly errors: readonly PlacedError[] };

/**
 * Demands a value and waits for it. The promise never rejects. `onBoundToFail` is called as soon as the value is sure to
 * fail, which can be long before its other dependencies end and the promise resolves. So is `onError`, with
 * each error that the promise will give.
 */
export function awaitValue(
  compute: () => MaybePending<Value>,
  site: Site,
  onBoundToFail: () => void,
  onError?: ErrorListener,
): Promise<ValueOrErrors> {
  return new Promise((resolve) => {
    try {
      const value = compute();
      if (!isPending(value)) return resolve({ value });
      if (onError) value.reportTo(onError);
      const finish = (outcome: ValueOrErrors): boolean => {
        resolve(outcome);
        return true;
      };
      return new Pending(site, [value], () => finish({ value: value.value }), {
        onFailure: (failures) => finish({ errors: failures.list() }),
        onBoundToFail,
      }).demand();
    } catch (thrown) {
      const error = site.placeError(thrown);
      onBoundToFail();
      onError?.(error);
      return resolve({ errors: [error] });
    }
  });
}
