/** Why a task ran, as data. `cmd/output/reasons.ts` puts it into words. */

import type { Correction } from "../corrections.ts";
import type { MissCause } from "../events.ts";
import type { KeyedValue } from "../exec-settings.ts";
import type { ContentSource } from "../records/model.ts";
import type { Hole, OutputKind, Place, TaskKey } from "../task.ts";
import type { DescribedInput, Description } from "../task-key.ts";

export interface ChangedLine {
  readonly change: "added" | "removed";
  readonly text: string;
}

export interface ChangedPath {
  readonly change: "added" | "removed" | "edited";
  readonly path: string;
}

/** A file or dir that the earlier task did not take. */
export interface NewInput {
  readonly sources: readonly ContentSource[];
  /** Where a dir took the place of another, the files in which the two differ. Empty if either listing is unknown. */
  readonly paths: readonly ChangedPath[];
}

/** A hole of the script stands for other files or dirs than it did. */
export interface InputChange {
  readonly kind: "input";
  /** The hole's expression, such as `reads`. */
  readonly name: string;
  readonly countBefore: number;
  readonly countNow: number;
  readonly newInputs: readonly NewInput[];
  /** Whether the hole has as many distinct inputs as before. If none of them is new, only their order has changed. */
  readonly hasAsManyDistinct: boolean;
  /** The tasks that made the new inputs. Empty unless all of the new inputs come from tasks. */
  readonly makers: readonly TaskKey[];
}

/** A task's locale is the one that its description names, or else the one that its variables choose. */
export type LocaleChoice = Pick<Description, "locale" | "env">;

interface Changed<Kind, Value> {
  readonly kind: Kind;
  readonly before: Value;
  readonly now: Value;
}

/** One way in which a task's description differs from that of the earlier task that it replaces. */
export type Difference =
  | Changed<"place", Place>
  | Changed<"locale", LocaleChoice>
  | Changed<"outputs", readonly OutputKind[]>
  | (Changed<"value", Hole<DescribedInput>> & { readonly name: string })
  /** What `named` gave to the hole's files. A file with no name is not listed. */
  | (Changed<"name", readonly string[]> & { readonly name: string })
  /** A variable that was added has no value before, and one that was removed has none now. */
  | (Changed<"env", string | undefined> & { readonly name: string })
  /** The value is undefined where the setting has its default. */
  | (Changed<"setting", KeyedValue | undefined> & { readonly name: string })
  | InputChange
  | { readonly kind: "script"; readonly isOnlySpacing: boolean; readonly lines: readonly ChangedLine[] }
  /** `change` is worded by the toolchain, which says the same to a task whose tools change while it runs. */
  | { readonly kind: "tool"; readonly change: string }
  | { readonly kind: "correction"; readonly correction: Correction };

export type Reason =
  | Difference
  | { readonly kind: Exclude<MissCause, "unknown-key"> }
  /** No recorded task is like this one. `mayBeForgotten` is set if `gc` may have removed the record of one that was. */
  | { readonly kind: "new"; readonly mayBeForgotten: boolean }
  /** The same task failed, or was interrupted, in the run with the id `run`. */
  | { readonly kind: "failed" | "unfinished"; readonly run: string };
