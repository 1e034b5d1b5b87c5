import type { TaskRequest } from "../../exec/task.ts";
import { Failures, type PlacedError } from "./failure.ts";
import { tryBriefly } from "./long-steps.ts";
import type { NestedSet } from "./nested-set.ts";
import { enqueue, type Job } from "./queue.ts";

/** A `T`, now or later. */
export type MaybePending<T> = T | Pending<T>;

/** What a pending value needs of the `Site` that made it: above all, the position to report its errors at. */
export interface StepSite {
  /** The same object for every step at one place in the program. */
  readonly span: object;
  readonly supervisor: Supervisor | undefined;
  placeError(error: unknown): PlacedError;
  /** Runs a long step after the results of all finished tasks are on disk. See `long-steps.ts`. */
  afterCommit<T>(step: () => T | Promise<T>): Promise<T>;
}

/** Follows every pending value of an evaluation, as `--until` must. */
export interface Supervisor {
  /** It has been demanded, or its step has given another pending value to wait for. */
  onWaiting(pending: Pending<unknown>): void;
  /** Takes its step by calling `take`. It may put off an error that this throws, by giving a promise. */
  takeStep<Outcome>(pending: Pending<unknown>, take: () => Outcome): Outcome | Promise<never>;
}

/** Is told of an error that no `try` can catch any more. It may be told of one error several times. */
export type ErrorListener = (error: PlacedError) => void;

/** What a pending value does once all that it needs has succeeded. An effect gives a promise. */
export type Step<T> = () => MaybePending<T> | Promise<MaybePending<T>>;

export interface Hooks<T> {
  /** Runs in place of the step when a dependency has failed. */
  readonly onFailure?: (failures: Failures) => MaybePending<T> | Failures;
  /** Called as soon as a dependency is sure to fail. This value's waiters are then not marked as bound to fail. */
  readonly onBoundToFail?: () => void;
  /** True for `try`, whose `onFailure` may turn a failure into a value. */
  readonly mayRecover?: boolean;
  /** The task that the step runs. */
  readonly task?: TaskRequest;
}

/** The operator or system function that will make a value, with its operands, which may be pending. */
export interface Recipe {
  /** Such as `+` or `$/dirs.Sum`. */
  readonly name: string;
  readonly operands: readonly unknown[];
}

const NOTHING: readonly Pending<unknown>[] = [];

/**
 * A value that does nothing until it is demanded, and is computed at most once.
 *
 * Its `needs` are the pending values that it depends on, and its `waiters` are those that depend on it. Like a promise,
 * it is "settled" once it has a result or has failed.
 *
 * When a dependency fails, the waiters are marked as bound to fail at once, so that the run can stop starting tasks. The
 * error itself is passed on only after the other dependencies end, so that `try` sees the same one whatever the timing.
 * An error with no `try` between it and the run's result is also told to a listener at once.
 */
export class Pending<T> implements Job {
  /** For a dir, lets `-o` write the finished parts before the whole is known. It is dropped once there is a result. */
  recipe: Recipe | undefined;
  private state: "idle" | "demanded" | "waiting" | "settled" = "idle";
  private unsettledNeeds = 0;
  private waiters: Pending<unknown>[] | undefined;
  private isBoundToFail = false;
  /** Set once the run's result is known to depend on this value other than through a `try`. */
  private listener: ErrorListener | undefined;
  /** Before this is settled, it may be another pending value that the step gave. */
  private result: MaybePending<T> | undefined;
  private failures: Failures | undefined;
  private tasks: NestedSet<TaskRequest> | undefined;

  /** The place, needs, step and hooks are dropped once used, so that a settled value keeps no scope alive. */
  constructor(
    private place: StepSite | undefined,
    private needs: readonly Pending<unknown>[],
    private step: Step<T> | undefined,
    private hooks?: Hooks<T>,
  ) {
    this.tasks = hooks?.task;
  }

  /** Read this only in the step of a value that depends on this one. Elsewhere the answer would depend on timing. */
  get value(): T {
    return this.result as T;
  }

  /** The tasks that went into the value. Like `value`, only for a step that needs it. */
  get tasksBehind(): NestedSet<TaskRequest> {
    return this.tasks ?? [];
  }

  /** Whether it has failed in earnest, as opposed to being cancelled. */
  get hasFailed(): boolean {
    return this.failures?.isReal ?? false;
  }

  /** The result if there is one, or else the pending value that this one has come down to. See `latest`. */
  peek(): MaybePending<T> {
    const hasResult = this.state === "settled" && this.failures === undefined;
    return hasResult || this.result instanceof Pending ? (this.result as MaybePending<T>) : this;
  }

  get isIdle(): boolean {
    return this.state === "idle";
  }

  get isSettled(): boolean {
    return this.state === "settled";
  }

  /** Undefined once it is settled. */
  get site(): StepSite | undefined {
    return this.place;
  }

  /** What its next step waits for. */
  get currentNeeds(): readonly Pending<unknown>[] {
    return this.needs;
  }

  /** Has the errors of this value and of all that it needs, now or later, told as soon as they are found. */
  reportTo(listener: ErrorListener): void {
    if (this.listener !== undefined) return;
    const stack: Pending<unknown>[] = [this];
    for (let next = stack.pop(); next !== undefined; next = stack.pop()) {
      if (next.listener !== undefined) continue;
      next.listener = listener;
      next.report(next.failures);
      if (!next.hooks?.mayRecover) for (const need of next.needs) stack.push(need);
    }
  }

  demand(): void {
    if (this.state !== "idle") return;
    this.state = "demanded";
    enqueue(this);
  }

  advance(): void {
    if (this.state === "demanded") this.awaitNeeds();
    if (this.unsettledNeeds === 0) this.takeStep();
  }

  private awaitNeeds(): void {
    this.state = "waiting";
    this.place?.supervisor?.onWaiting(this);
    for (const need of this.needs) {
      if (need.isBoundToFail) this.markBoundToFail();
      if (need.state === "settled") continue;
      this.unsettledNeeds++;
      if (need.waiters === undefined) need.waiters = [this];
      else need.waiters.push(this);
      need.demand();
    }
  }

  private takeStep(): void {
    const { step, hooks, place } = this;
    const failures = this.collectNeeds();
    this.step = undefined;
    this.hooks = undefined;
    const take = (): ReturnType<Step<T>> | Failures | undefined =>
      failures === undefined
        ? step && place && tryBriefly(step, place.span, (inFull) => place.afterCommit(inFull))
        : (hooks?.onFailure?.(failures) ?? failures);
    try {
      const outcome = place?.supervisor ? place.supervisor.takeStep(this, take) : take();
      if (hooks?.mayRecover && outcome instanceof Failures) this.report(outcome);
      if (outcome instanceof Promise) {
        outcome.then(
          (value) => this.accept(value),
          (error) => this.reject(error),
        );
      } else this.accept(outcome);
    } catch (error) {
      this.reject(error);
    }
  }

  private collectNeeds(): Failures | undefined {
    const failures: Failures[] = [];
    const tasks = this.tasks === undefined ? [] : [this.tasks];
    for (const need of this.needs) {
      if (need.failures !== undefined) failures.push(need.failures);
      if (need.tasks !== undefined && need.tasks !== tasks.at(-1)) tasks.push(need.tasks);
    }
    this.needs = NOTHING;
    this.tasks = tasks.length > 1 ? tasks : tasks[0];
    return Failures.together(failures);
  }

  private accept(outcome: MaybePending<T> | Failures | undefined): void {
    if (outcome instanceof Pending) {
      this.result = outcome;
      this.needs = [outcome];
      this.step = () => outcome.value;
      if (this.listener !== undefined) outcome.reportTo(this.listener);
      this.state = "demanded";
      enqueue(this);
    } else if (outcome instanceof Failures) {
      this.failures = outcome;
      if (outcome.isReal) this.markBoundToFail();
      this.settle();
    } else {
      this.result = outcome;
      this.recipe = undefined;
      this.settle();
    }
  }

  private reject(error: unknown): void {
    if (this.place === undefined) return;
    const failures = Failures.of(this.place.placeError(error));
    this.report(failures);
    this.accept(failures);
  }

  private report(failures: Failures | undefined): void {
    if (this.listener !== undefined && failures?.isReal) for (const error of failures.list()) this.listener(error);
  }

  private settle(): void {
    this.state = "settled";
    this.place = undefined;
    for (const waiter of this.waiters ?? NOTHING) {
      if (--waiter.unsettledNeeds === 0) enqueue(waiter);
    }
    this.waiters = undefined;
  }

  private markBoundToFail(): void {
    const stack: Pending<unknown>[] = [this];
    for (let next = stack.pop(); next !== undefined; next = stack.pop()) {
      if (next.hooks?.onBoundToFail !== undefined) next.hooks.onBoundToFail();
      else if (!next.isBoundToFail) {
        next.isBoundToFail = true;
        for (const waiter of next.waiters ?? NOTHING) stack.push(waiter);
      }
    }
  }
}

export const isPending = <T>(value: MaybePending<T>): value is Pending<T> => value instanceof Pending;

/** As much of a value as is known at this moment. That depends on timing, so it must never decide another value. */
export function latest<T>(value: MaybePending<T>): MaybePending<T> {
  let known = value;
  while (isPending(known) && known.peek() !== known) known = known.peek();
  return known;
}

/** Notes how a value will be made, if it is still pending. */
export function withRecipe<T>(value: MaybePending<T>, recipe: Recipe): MaybePending<T> {
  if (isPending(value)) value.recipe = recipe;
  return value;
}

/** The result of `value`. Call this only in a step that depends on it. */
export const settled = <T>(value: MaybePending<T>): T => (value instanceof Pending ? value.value : value);
