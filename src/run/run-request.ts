/** What `execute` is given. */
import type { OutRequest, SessionOptions } from "../../exec/session.ts";
import type { Type } from "../../types/type.ts";
import type { Value } from "../../values/value.ts";
import type { EvaluationOptions, Frame, Lazy } from "../eval/site.ts";
import type { Span } from "../syntax/source.ts";
import type { Failed } from "./failures.ts";

/** One value that a run is to complete: `Main`, a test, or a row of a batch. */
export interface Target {
  readonly name: string;
  readonly type: Type;
  readonly span: Span;
  /** Where to write it. The rows of a batch share the folder, and each has its own inside it. */
  readonly out?: (OutRequest & { readonly row?: string }) | undefined;
  evaluate(root: Frame): Lazy;
  /** Returns an error if the value counts as a failure, as `false` does for a test. */
  judge?(value: Value): Error | undefined;
}

export interface ExecuteOptions extends SessionOptions, EvaluationOptions {
  /** True for a batch and for tests. The run's value is then a map from each target's name to its value. */
  readonly hasRows: boolean;
  /** Is told of an error as soon as it is found and no `try` can catch it, and may be told of it again. */
  readonly onFailure?: (failed: Failed) => void;
}
