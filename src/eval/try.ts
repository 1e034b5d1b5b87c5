import { TaskError } from "../../exec/failure.ts";
import { taskTitle } from "../../exec/task.ts";
import type { Type } from "../../types/type.ts";
import { type Value, Variant } from "../../values/value.ts";
import { complete } from "./complete.ts";
import { Failures, Panic, type PlacedError } from "./failure.ts";
import type { Lazy, Site } from "./site.ts";

/** The builtin `try`. */
export function attempt(evaluate: () => Lazy, type: Type, site: Site): Lazy {
  try {
    return site.after<Value, Lazy>(complete(evaluate(), type, site), (value) => new Variant("Ok", value), {
      onFailure: recover,
      onBoundToFail: () => {},
      mayRecover: true,
    });
  } catch (thrown) {
    const error = site.placeError(thrown);
    if (!error.isCatchable) throw error;
    return caught(error);
  }
}

/** If any dependency gave a `NoAnswer`, as when cancelled, the first failure is not known, so none is caught. */
function recover(failures: Failures): Lazy | Failures {
  const errors = failures.list();
  const uncatchable = Failures.together(errors.filter((error) => !error.isCatchable).map(Failures.of));
  return uncatchable ?? (errors[0] ? caught(errors[0]) : failures);
}

function caught({ cause }: PlacedError): Lazy {
  const problem = cause instanceof Error ? cause.message : String(cause);
  const message = cause instanceof TaskError ? `task ${taskTitle(cause.site)} ${problem}` : problem;
  return new Variant(
    "Err",
    new Map<string, Lazy>([
      ["message", message],
      ["cause", causeOf(cause)],
    ]),
  );
}

function causeOf(cause: unknown): Lazy {
  if (cause instanceof Panic && cause.code !== undefined) return new Variant("Error", cause.code);
  const failure = cause instanceof TaskError ? cause.failure : undefined;
  if (failure?.kind === "exit") return new Variant("Exit", BigInt(failure.status));
  if (failure?.kind === "signal") return new Variant("Signal", failure.signal);
  return new Variant<Lazy>(
    failure?.kind === "timeout" ? "Timeout" : failure?.kind === "out-of-memory" ? "OutOfMemory" : "Other",
  );
}
