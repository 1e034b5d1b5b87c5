/**
 * While a step computes, nothing else runs: no commit, and no signal handler. A step cannot be suspended, but it is pure.
 * So a step that turns out to be long is abandoned. It is run again from its start once the results of finished tasks
 * are on disk and Ctrl-C can reach it.
 */

const BRIEF_MS = 200;

/** Thrown through a step that is being abandoned. */
const TOO_LONG = Symbol("too long");

interface Progress {
  /** Set when the clock is first read, so that a small step never reads it. */
  deadline: number | undefined;
  isAbandoned: boolean;
  /** How many traces the step has come to, and how many of them an earlier try has printed. */
  traces: number;
  printed: number;
}

let progress: Progress | undefined;

/** The places whose last step was long. The next step there is run in full at once, since a brief try would be wasted. */
const slowPlaces = new WeakSet<object>();

/** Gives the step's result; or, if it is long, what `later` makes of a function that does it in full. */
export function tryBriefly<T, Later>(step: () => T, place: object, later: (inFull: () => T) => Later): T | Later {
  const first: Progress = { deadline: undefined, isAbandoned: false, traces: 0, printed: 0 };
  try {
    if (!slowPlaces.has(place)) return withProgress(first, step);
  } catch (error) {
    if (!first.isAbandoned) throw error;
    slowPlaces.add(place);
  }
  return later(() => {
    const startedAt = performance.now();
    const result = withProgress({ deadline: Infinity, isAbandoned: false, traces: 0, printed: first.traces }, step);
    if (performance.now() - startedAt < BRIEF_MS / 10) slowPlaces.delete(place);
    return result;
  });
}

function withProgress<T>(current: Progress, step: () => T): T {
  progress = current;
  try {
    return step();
  } finally {
    progress = undefined;
  }
}

/** Abandons the current step if it has run too long. Every long loop must call this now and then. */
export function abandonIfLong(): void {
  if (!progress) return;
  progress.deadline ??= performance.now() + BRIEF_MS;
  if (performance.now() <= progress.deadline) return;
  progress.isAbandoned = true;
  throw TOO_LONG;
}

/** False for a trace that was printed before its step was abandoned. */
export const isNewTrace = (): boolean => !progress || ++progress.traces > progress.printed;
