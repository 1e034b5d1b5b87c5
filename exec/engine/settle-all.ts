import { NoAnswer } from "../failure.ts";

/**
 * Like `Promise.all`, but rejects only once all the work has ended, so that none is left running. A real error is
 * preferred to a `NoAnswer` such as `Cancelled`, which is often just its consequence.
 */
export async function settleAll(work: readonly Promise<unknown>[]): Promise<void> {
  const errors = (await Promise.allSettled(work)).flatMap((each) => (each.status === "rejected" ? [each.reason] : []));
  if (errors.length > 0) throw errors.find((error) => !(error instanceof NoAnswer)) ?? errors[0];
}
