import type { Outcome } from "../../exec/session.ts";
import { showType } from "../../types/show.ts";
import { toJson } from "../../values/json.ts";
import { RawJson } from "./terminal.ts";

/** The fields that say how a run, or one of its rows, came out. */
export function outcomeJson(outcome: Outcome): object {
  if (outcome.state === "done")
    return {
      type: showType(outcome.type),
      value: new RawJson(toJson(outcome.value, outcome.type)),
      digest: outcome.digest,
    };
  if (outcome.state === "stopped") return { until: outcome.until };
  return { error: outcome.state === "failed" ? outcome.error : "interrupted" };
}
