/** What the user is told of long work on bytes, as in `staging ref.fa`. */
export interface ActivityLabel {
  readonly verb: "hashing" | "checking" | "storing" | "staging" | "copying" | "writing";
  /** A few words, or an absolute path, which is shown as the user would write it. */
  readonly subject: string;
}

/** Long work on a known number of bytes. The same object appears in every event about it. */
export interface Activity extends ActivityLabel {
  readonly bytes: number;
}

/** `Hasher` emits these for each large file, under the pass's `label`. For other work, use `metered`. */
export type ActivityEvent =
  | { readonly kind: "activity-started"; readonly activity: Activity }
  | { readonly kind: "activity-ended"; readonly activity: Activity }
  | { readonly kind: "activity-advanced"; readonly activity: Activity; readonly count: number };

/** Shows `work` as an activity for as long as it lasts. The work calls `advance` with each count of bytes that it has done. */
export async function metered<T>(
  emit: (event: ActivityEvent) => void,
  activity: Activity,
  work: (advance: (count: number) => void) => Promise<T>,
): Promise<T> {
  emit({ kind: "activity-started", activity });
  try {
    return await work((count) => emit({ kind: "activity-advanced", activity, count }));
  } finally {
    emit({ kind: "activity-ended", activity });
  }
}
