import type { UndecidedSubject } from "../../exec/events.ts";
import { Cancelled, UnknownInDryRun } from "../../exec/failure.ts";
import type { TaskName } from "../../exec/task.ts";
import type { TaskSizer } from "../../exec/task-overrides.ts";
import type { World } from "../../exec/world.ts";
import type { Type } from "../../types/type.ts";
import { ValueError } from "../../values/error.ts";
import { Func, type ValueWith } from "../../values/value.ts";
import type { Note } from "../syntax/diagnostic.ts";
import type { Span } from "../syntax/source.ts";
import { type Failures, PlacedError } from "./failure.ts";
import type { DeferredCode } from "./outline.ts";
import {
  type Hooks,
  isPending,
  type MaybePending,
  Pending,
  type StepSite,
  type Supervisor,
  settled,
} from "./pending.ts";

/** A value, any part of which may be pending. */
export type Lazy = ValueWith<Pending<Lazy>>;

export abstract class Callable extends Func {
  /** `types` are the arguments' static types at this call. */
  abstract call(args: readonly Lazy[], site: Site, types: readonly Type[]): Lazy;
}

export interface EvaluationOptions {
  readonly rawStrings: boolean;
  readonly sizer?: TaskSizer;
  readonly dryRun: boolean;
  readonly interrupt: AbortSignal;
  /** Wraps a computation that may be long, during which no signal handler can run. */
  readonly computing?: <T>(compute: () => T) => T;
}

/** What a waiting step may hand on or evaluate once it is taken. */
export type Held = Lazy | DeferredCode;

/** What a step holds beside its needs, and so may hand on or evaluate. */
export interface Holding {
  readonly site: Site;
  readonly held: () => readonly Held[];
  /** The step only joins what it holds, as `+` does lists, so the tasks in one operand need not wait for the other. */
  readonly isJoin: boolean;
}

export interface ExecAtSite {
  readonly site: Site;
  readonly name: string;
  readonly tag: Lazy | undefined;
}

/** What the evaluator tells and asks `--until`. See `until/until.ts`. */
export interface UntilHooks extends Supervisor {
  noteExec(pending: Pending<unknown>, exec: ExecAtSite): void;
  /** `effect` runs the task, whose label is final by now. */
  noteTask(effect: Pending<unknown>, task: TaskName): void;
  noteHolding(pending: Pending<unknown>, holding: Holding): void;
  /** Starts an effect if a named task needs it, or once one does. */
  whenWanted<T>(effect: Pending<unknown>, start: () => T | Promise<T>): T | Promise<T>;
  /** Whether a step at this site, which holds `held`, is on the way to a named task. */
  concerns(site: Site, held: readonly Held[]): boolean;
}

/** What one evaluation of a program shares. */
export class Evaluation {
  /** The keys of the warnings given so far, so that each is given once. */
  readonly warned = new Set<unknown>();
  /** How many tasks have asked for each title, such as `align[liver]`, so that repeats can be told apart. */
  readonly titles = new Map<string, number>();

  constructor(
    readonly world: World,
    readonly options: EvaluationOptions,
    /** Given if the evaluation is to go only as far as some named tasks. */
    readonly until?: UntilHooks,
  ) {}

  /** Does a computation that may be long, unless the run has been interrupted. */
  computing<T>(compute: () => T): T {
    const { interrupt, computing } = this.options;
    if (interrupt.aborted) throw new Cancelled();
    return computing ? computing(compute) : compute();
  }
}

/** A stack frame: a call, a `make`, or one iteration of a loop. Errors list the first two; task labels use all three. */
export class Frame {
  constructor(
    readonly evaluation: Evaluation,
    readonly parent?: Frame,
    /** The arguments, or the loop's element. */
    readonly values: readonly Lazy[] = [],
    /** For a call, its place and the callee's name; for an iteration, its number. */
    readonly cause?: { readonly span: Span; readonly name: string } | number,
    /** Counts calls only. */
    readonly depth = 0,
  ) {}

  iteration(element: Lazy, number: number): Frame {
    return new Frame(this.evaluation, this, [element], number, this.depth);
  }

  /** The name of the batch's row that this frame is part of. */
  row(): string | undefined {
    let frame: Frame | undefined = this;
    while (frame && !(frame instanceof RowFrame)) frame = frame.parent;
    return frame?.name;
  }

  calls(): Note[] {
    const notes: Note[] = [];
    for (let frame: Frame | undefined = this; frame; frame = frame.parent) {
      if (typeof frame.cause === "object") notes.push({ span: frame.cause.span, message: `in ${frame.cause.name}` });
    }
    return notes;
  }
}

/** A row of a batch counts as one iteration of a loop around the whole program. */
export class RowFrame extends Frame {
  constructor(
    root: Frame,
    readonly name: string,
    number: number,
  ) {
    super(root.evaluation, root, [name], number, root.depth);
  }
}

/**
 * A site is one evaluation of one expression: its position in the source, and the calls and loops that led there.
 * Its methods run a step (a callback) once the operands are known, which is at once if none is pending. For example,
 * `site.after(n, (known) => known + 1n)` gives an int or a pending int, and an error in it is reported at this site.
 */
export class Site implements StepSite {
  constructor(
    readonly span: Span,
    readonly frame: Frame,
  ) {}

  get world(): World {
    return this.frame.evaluation.world;
  }

  get supervisor(): UntilHooks | undefined {
    return this.frame.evaluation.until;
  }

  placeError(error: unknown): PlacedError {
    if (error instanceof PlacedError) return error;
    const isOverflow = error instanceof RangeError && error.message.includes("call stack");
    const cause = isOverflow ? new ValueError("calls and expressions nest too deeply") : error;
    return new PlacedError(cause, this.span, () => this.frame.calls());
  }

  async afterCommit<T>(step: () => T | Promise<T>): Promise<T> {
    await this.world.commit();
    return this.frame.evaluation.computing(step);
  }

  after<A, B>(operand: MaybePending<A>, step: (operand: A) => MaybePending<B>, hooks?: Hooks<B>): MaybePending<B> {
    if (isPending(operand)) return new Pending(this, [operand], () => step(operand.value), hooks);
    try {
      return step(operand);
    } catch (error) {
      throw this.placeError(error);
    }
  }

  afterAll<A extends Lazy, B>(
    operands: readonly MaybePending<A>[],
    step: (operands: readonly A[]) => MaybePending<B>,
    held: () => readonly Held[] = () => operands,
  ): MaybePending<B> {
    const needs = operands.filter(isPending);
    if (needs.length === 0) return this.after(operands as readonly A[], step);
    return this.holding(new Pending(this, needs, () => step(operands.map(settled))), held);
  }

  /** As `afterAll`, for a step that only joins lists or maps. */
  join<A extends Lazy>(operands: readonly MaybePending<A>[], step: (operands: readonly A[]) => A): MaybePending<A> {
    return this.holding(this.afterAll<A, A>(operands, step), () => operands, true);
  }

  /** As `after`, where the operand decides what is evaluated next. A dry run that cannot know it says so. */
  choose<A, B>(
    what: string,
    operand: MaybePending<A>,
    step: (operand: A) => MaybePending<B>,
    held: () => readonly Held[],
  ): MaybePending<B> {
    if (!isPending(operand)) return this.after(operand, step);
    const hooks = this.ifUndecided<B>(() => ({ what: "choice", title: what }), held);
    return this.holding(this.after(operand, step, hooks), held);
  }

  /**
   * Says what the step of a value that this site has just made may hand on or evaluate, beside the result of a sole need.
   * `--until` would miss a task that a step holds without saying so.
   */
  holding<T>(value: MaybePending<T>, held: () => readonly Held[], isJoin = false): MaybePending<T> {
    if (isPending(value)) this.supervisor?.noteHolding(value, { site: this, held, isJoin });
    return value;
  }

  /** In a dry run, hooks that report `subject` as undecided if it depends on a task that has not run. */
  ifUndecided<T>(subject: () => UndecidedSubject, held: () => readonly Held[] = () => []): Hooks<T> | undefined {
    if (!this.frame.evaluation.options.dryRun) return undefined;
    const onFailure = (failures: Failures): Failures => {
      const waitingOn = failures
        .list()
        .flatMap(({ cause }) => (cause instanceof UnknownInDryRun ? cause.waitingOn : []));
      const position = this.span.source.position(this.span.start);
      if (!failures.isReal && (this.supervisor?.concerns(this, held()) ?? true))
        this.world.notify({ kind: "undecided", ...subject(), position, waitingOn: [...new Set(waitingOn)] });
      return failures;
    };
    return { onFailure };
  }

  /** A side effect, such as running a task or reading a file, which starts only if its value is needed. */
  effect<T>(start: () => MaybePending<T> | Promise<MaybePending<T>>, hooks?: Hooks<T>): Pending<T> {
    const until = this.supervisor;
    const effect: Pending<T> = new Pending(this, [], until ? () => until.whenWanted(effect, start) : start, hooks);
    return effect;
  }

  /** A computation with no side effect, which is put off until its value is needed. */
  later<T>(compute: () => MaybePending<T>): Pending<T> {
    return new Pending(this, [], compute);
  }

  warnOnce(key: unknown, message: string): void {
    const { warned } = this.frame.evaluation;
    if (warned.has(key)) return;
    warned.add(key);
    this.world.notify({ kind: "warning", message, position: this.span.source.position(this.span.start) });
  }
}
