/**
 * Evaluates a program only as far as the tasks that `--until` names.
 *
 * The result is demanded as in any run, so the evaluation comes to the same tasks. But an effect, such as a task, a load
 * or a `Copy`, is put off until it is *wanted*. These are wanted, with all that they need:
 *
 * - a named task that the evaluation has come to;
 * - the needs of a waiting step that may lead to another, such as the condition of an `if` with one in a branch;
 * - if a name has a label, the values that the labels of its exec are made from.
 *
 * When nothing is under way and nothing more is wanted, the effects that were put off fail with `NotNeeded`.
 */
import { NoAnswer } from "../../../exec/failure.ts";
import type { TaskName } from "../../../exec/task.ts";
import { likelyLabel } from "../labels.ts";
import { Pending, type StepSite } from "../pending.ts";
import { whenDrained } from "../queue.ts";
import type { ExecAtSite, Held, Holding, Site, UntilHooks } from "../site.ts";
import type { UntilNames } from "./names.ts";
import { idlePartsOf, type PendingFacts, Search } from "./search.ts";

type AnyPending = Pending<unknown>;

/** The answer to an effect that no named task needs. */
export class NotNeeded extends NoAnswer {
  constructor() {
    super("no task that --until names needs this");
  }
}

export class Until implements UntilHooks, PendingFacts {
  /** The tasks of the named execs that the evaluation has come to. Only a label can keep one from being meant. */
  readonly found: TaskName[] = [];
  readonly #execs = new WeakMap<AnyPending, ExecAtSite>();
  readonly #holdings = new WeakMap<AnyPending, Holding>();
  readonly #wanted = new WeakSet<AnyPending>();
  /** The sites of the steps whose needs are wanted. */
  readonly #pursued = new WeakSet<StepSite>();
  readonly #putOff = new Map<AnyPending, { release(): void; refuse(error: NotNeeded): void }>();
  /** The waiting steps that hold something: those not looked at yet, and those that led to no named task last time. */
  readonly #unexamined = new Set<AnyPending>();
  readonly #passedOver = new Set<AnyPending>();
  /** Execs that are named only with a label, and whose own label is still to be looked at. */
  readonly #unlabelled: [AnyPending, ExecAtSite][] = [];
  #search: Search;
  /** How many steps have given a promise that is still open. The effects that are put off are among them. */
  #promised = 0;
  #isReviewDue = false;
  #stage: "starting" | "running" | "over" = "starting";

  constructor(
    private readonly names: UntilNames,
    /** Demands a value beside the result. Its failure is the run's. */
    private readonly demandToo: (value: AnyPending, site: Site) => void,
  ) {
    this.#search = new Search(names, this);
  }

  /** Call this once every result has been demanded. */
  start(): void {
    this.#stage = "running";
    this.#reviewSoon();
  }

  noteExec(pending: AnyPending, exec: ExecAtSite): void {
    if (this.names.meansAny(exec.name)) this.#execs.set(pending, exec);
  }

  noteHolding(pending: AnyPending, holding: Holding): void {
    this.#holdings.set(pending, holding);
  }

  isNamedExec(pending: AnyPending): boolean {
    return this.#execs.has(pending);
  }

  heldBy(pending: AnyPending): readonly Held[] {
    return this.#holdings.get(pending)?.held() ?? [];
  }

  concerns(site: Site, held: readonly Held[]): boolean {
    return this.#pursued.has(site) || this.#search.mayLeadToNamed(held);
  }

  whenWanted<T>(effect: AnyPending, start: () => T | Promise<T>): T | Promise<T> {
    if (this.#wanted.has(effect)) return start();
    if (this.#stage === "over") return Promise.reject(new NotNeeded());
    return new Promise<void>((release, refuse) => this.#putOff.set(effect, { release, refuse })).then(start);
  }

  noteTask(effect: AnyPending, task: TaskName): void {
    if (!this.names.meansAny(task.name)) return;
    this.found.push(task);
    if (this.names.means(task)) this.#want([effect]);
  }

  onWaiting(pending: AnyPending): void {
    const exec = this.#execs.get(pending);
    this.#execs.delete(pending);
    if (exec && this.names.meansAll(exec.name)) this.#wanted.add(pending);
    if (this.#wanted.has(pending)) {
      this.#pursue(pending);
      return;
    }
    if (exec) this.#unlabelled.push([pending, exec]);
    else if (this.#holdings.has(pending)) this.#unexamined.add(pending);
    this.#reviewSoon();
  }

  takeStep<Outcome>(pending: AnyPending, take: () => Outcome): Outcome | Promise<never> {
    try {
      return this.#counted(take());
    } catch (error) {
      const isPursued = pending.site !== undefined && this.#pursued.has(pending.site);
      if (isPursued || new Search(this.names, this).mayLeadToNamed(this.heldBy(pending))) throw error;
      // A bad value, like an effect, counts only if a named task turns out to need it.
      return this.#counted(this.whenWanted<never>(pending, () => Promise.reject(error)));
    } finally {
      this.#holdings.delete(pending);
      this.#passedOver.delete(pending);
    }
  }

  #counted<T>(outcome: T): T {
    if (!(outcome instanceof Promise)) return outcome;
    this.#promised++;
    const onEnd = (): void => {
      this.#promised--;
      this.#reviewSoon();
    };
    outcome.then(onEnd, onEnd);
    return outcome;
  }

  #release(pending: AnyPending): void {
    this.#putOff.get(pending)?.release();
    this.#putOff.delete(pending);
  }

  #want(values: readonly AnyPending[]): void {
    const stack = [...values];
    for (let next = stack.pop(); next; next = stack.pop()) {
      if (this.#wanted.has(next)) continue;
      this.#wanted.add(next);
      if (next.site) this.#pursued.add(next.site);
      this.#release(next);
      for (const need of next.currentNeeds) stack.push(need);
    }
  }

  /** Lets a step be taken. What it then gives is not wanted for that alone. */
  #pursue(pending: AnyPending): void {
    if (pending.site) this.#pursued.add(pending.site);
    this.#release(pending);
    this.#want(pending.currentNeeds);
  }

  #pursueIfLabelled(pending: AnyPending, exec: ExecAtSite): void {
    const { site, name, tag } = exec;
    const { label, awaited } = likelyLabel(tag, site.frame);
    if (awaited.length > 0) {
      this.#want(awaited);
      new Pending(site, awaited, () => this.#unlabelled.push([pending, exec])).demand();
    } else if (this.names.mayMean({ name, label })) this.#pursue(pending);
    else this.found.push({ name, label });
  }

  /** A review waits for the queue, so that no step is pursued for a task that the evaluation comes to anyway. */
  #reviewSoon(): void {
    if (this.#isReviewDue || this.#stage !== "running") return;
    this.#isReviewDue = true;
    whenDrained(() => {
      this.#isReviewDue = false;
      this.#review();
    });
  }

  #review(): void {
    const isUnderWay = (): boolean => this.#promised > this.#putOff.size;
    for (const [pending, exec] of this.#unlabelled.splice(0)) this.#pursueIfLabelled(pending, exec);
    if (this.#examine(this.#unexamined)) this.#reviewSoon();
    else if (!isUnderWay()) {
      this.#search = new Search(this.names, this);
      if (this.#examine(this.#passedOver)) this.#reviewSoon();
      else this.#end();
    }
  }

  /** Empties the set, and tells whether any of its steps may lead to a named task. */
  #examine(steps: Set<AnyPending>): boolean {
    const waiting = [...steps].flatMap((pending) => {
      const holding = this.#wanted.has(pending) ? undefined : this.#holdings.get(pending);
      return holding ? { pending, ...holding } : [];
    });
    steps.clear();
    for (const { pending } of waiting) this.#passedOver.add(pending);
    const leads = (held: readonly unknown[]): boolean => this.#search.mayLeadToNamed(held);

    // Looking into a join runs no other task, and may make it needless to pursue the other steps. So they come after.
    const joined = waiting.flatMap(({ isJoin, held, site }) =>
      isJoin ? idlePartsOf(held()).flatMap((part) => (leads([part]) ? { part, site } : [])) : [],
    );
    for (const { part, site } of joined) this.demandToo(part, site);
    if (joined.length > 0) {
      for (const { pending } of waiting) this.#unexamined.add(pending);
      return true;
    }

    const leading = waiting.filter(({ held }) => leads(held()));
    for (const { pending } of leading) {
      this.#passedOver.delete(pending);
      this.#pursue(pending);
    }
    return leading.length > 0;
  }

  #end(): void {
    this.#stage = "over";
    const answer = new NotNeeded();
    for (const { refuse } of this.#putOff.values()) refuse(answer);
    this.#putOff.clear();
  }
}
