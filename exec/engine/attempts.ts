/**
 * Runs a task that no cache could answer. Each attempt goes through these steps:
 *
 * 1. The inputs are brought into the store (`materialize.ts`).
 * 2. The task waits for cpu and memory (`scheduler.ts`).
 * 3. Its key is claimed, so that no other process which uses the store runs it at the same time.
 * 4. The executor stages the inputs and runs the script.
 * 5. The outputs and logs are taken into the store (`outputs.ts`).
 * 6. If its tools and shared inputs stayed as they were (`verdict.ts`), the result is saved.
 */
import { setTimeout as sleep } from "node:timers/promises";
import { formatSize } from "../../util/words.ts";
import type { Attempt, Emit, Task } from "../events.ts";
import type { Ended, Executor } from "../executors/executor.ts";
import { STDERR, STDOUT } from "../executors/layout.ts";
import { Cancelled, type FailureDetails, TaskError, type TaskFailure } from "../failure.ts";
import type { TaskResult } from "../store/result.ts";
import type { Store } from "../store/store.ts";
import { type Resources, showPosition, type TaskKey, taskTitle } from "../task.ts";
import type { ToolCheck, ToolGuard } from "../task-key.ts";
import { failedCommandOf } from "./failed-command.ts";
import { createJob } from "./job.ts";
import { isWorthKeeping, keepFolder } from "./kept-folder.ts";
import { keepsVanishing, MAX_RESTORATIONS, type Materializer } from "./materialize.ts";
import { NamingHints } from "./naming-hints.ts";
import { collectLog } from "./outputs.ts";
import type { Scheduler, Slot } from "./scheduler.ts";
import { InputGone } from "./staging/copy.ts";
import { Staging } from "./staging/staging.ts";
import { prerequisites, TaskInputs } from "./staging/task-inputs.ts";
import { stderrTailOf } from "./stderr-tail.ts";
import { UsageMeter } from "./usage.ts";
import { judge } from "./verdict.ts";

export interface AttemptsSetup {
  readonly store: Store;
  readonly cwd: string;
  readonly materializer: Materializer;
  readonly executor: Executor;
  readonly scheduler: Scheduler;
  /** For an exec that does not set `retries` itself. */
  readonly retries: number;
  readonly emit: Emit;
  /** Fires when no more tasks may start, as after a failure. Those that run may finish. */
  readonly stop: AbortSignal;
  /** Fires when running tasks must be killed, as after Ctrl-C. */
  readonly interrupt: AbortSignal;
}

/** How one run of a task uses the store's cache. */
export interface CachePolicy {
  readonly savesResult: boolean;
  /**
   * Whether a result that another process has saved meanwhile will do in place of running the task.
   * If this is unset the task must run, so it neither takes the claim nor waits for it.
   */
  readonly canReuse?: (result: TaskResult) => boolean | Promise<boolean>;
}

type Outcome =
  | { readonly result: TaskResult }
  | { readonly failure: TaskFailure; readonly details: FailureDetails; readonly willRetry: boolean };

/** How often a task is tried again after it was lost, as when its node fails. These do not count as `retries`. */
const MAX_LOSSES = 3;
const DISCARD_AFTER_MS = 4;

/** The further attempts that one task may still have. */
class RetryBudget {
  #lossesLeft = MAX_LOSSES;

  constructor(private retriesLeft: number) {}

  /** Whether the task may be tried again after this failure. If so, that attempt is counted. */
  spendOn({ kind }: TaskFailure): boolean {
    if (kind === "refused" || kind === "cancelled") return false;
    return kind === "lost" ? this.#lossesLeft-- > 0 : this.retriesLeft-- > 0;
  }
}

/** A task that has been admitted, with what it keeps from one attempt to the next. */
interface Admitted {
  readonly task: Task;
  readonly inputs: TaskInputs;
  readonly slot: Slot;
  readonly budget: RetryBudget;
}

export class Attempts {
  readonly #discarding = new Set<Promise<void>>();
  /** The names of oversized tasks, and the warnings about tools and inputs, that have been reported. */
  readonly #warned = new Set<string>();
  readonly #guards = new Set<ToolGuard>();
  readonly #hints: NamingHints;
  readonly #staging: Staging;
  #hasAdopted = false;

  constructor(private readonly setup: AttemptsSetup) {
    const { store, executor, materializer, interrupt } = setup;
    const isRemote = executor.queueLimit !== undefined;
    this.#staging = new Staging({ store, isRemote, interrupt, fetch: (file) => materializer.ensure([file]) });
    this.#hints = new NamingHints(setup.emit);
  }

  /** Tries the task until it succeeds. Rejects with a `TaskError` once its retries are used up. */
  async run(task: Task, { savesResult, canReuse }: CachePolicy): Promise<TaskResult> {
    const { store, materializer, scheduler, emit } = this.setup;
    const { key, request } = task;
    const budget = new RetryBudget(request.settings.retries ?? this.setup.retries);
    const { place } = task.toolchain;
    // It is made only once the task is admitted, since very many tasks may be waiting.
    let inputs: TaskInputs | undefined;
    let resources: Resources = request.settings;
    let restorations = 0;
    let isClaimed = false;
    try {
      for (;;) {
        const { changes } = this.#staging.files;
        await materializer.ensure(prerequisites(request, place));
        this.#warnIfOversized(task, resources);
        const slot = await scheduler.admit(resources);
        try {
          if (canReuse && !isClaimed) {
            isClaimed = store.claims.take(key);
            if (!isClaimed) await this.#awaitClaimRelease(task, slot);
            // Even if the claim was free, another process may have run the task since the cache was asked.
            const saved = store.results.get(key);
            if (saved && (await canReuse(saved))) {
              emit({ kind: "task-cached", task, from: "store" });
              this.dropKeptFolder(key);
              return saved;
            }
            // The claim's holder left no usable result, so the task queues again.
            if (!isClaimed) continue;
          }
          inputs ??= new TaskInputs(this.#staging, request, place, (text) => this.#warnOnce(task, text));
          const granted = { cpu: Math.min(resources.cpu, slot.cpu), mem: Math.min(resources.mem, slot.mem) };
          const outcome = await this.#attempt({ task, inputs, slot, budget }, granted, canReuse !== undefined);
          if ("result" in outcome) {
            if (savesResult) store.results.save(key, outcome.result, store.owner);
            emit({ kind: "task-done", task });
            this.#hints.afterSuccess(request, outcome.result);
            slot.release();
            this.dropKeptFolder(key);
            return outcome.result;
          }
          if (!outcome.willRetry) {
            this.#hints.afterFailure(request, outcome.failure);
            throw new TaskError(key, request.site, outcome.failure, outcome.details);
          }
          if (outcome.failure.kind === "out-of-memory")
            resources = { cpu: resources.cpu, mem: 2 * (resources.mem || outcome.failure.limit) };
        } catch (error) {
          if (!(error instanceof InputGone)) throw error;
          // An input was deleted before it could be staged, as by a concurrent `gc`. The next turn restores it.
          // If it was removed because another task changed it, the store is not at fault, however often that happens.
          if (changes === this.#staging.files.changes && ++restorations > MAX_RESTORATIONS)
            throw keepsVanishing(error.file);
          materializer.forget();
        } finally {
          // A failure must first have the time to halt the run, or the freed slot would start one more task.
          setImmediate(slot.release);
        }
      }
    } finally {
      if (isClaimed) store.claims.release(key);
    }
  }

  /** To be called when a task has a result, which makes the folder of its failed attempt useless. */
  dropKeptFolder(key: TaskKey): void {
    const { kept } = this.setup.store;
    if (kept.get(key)) this.#inBackground(kept.remove(key));
  }

  /** Resolves when the folders of ended tasks are gone. */
  async close(): Promise<void> {
    for (const guard of this.#guards) guard.close();
    await Promise.all(this.#discarding);
    await this.#staging.close();
    // The jobs of a killed run have kept its folder until now.
    if (this.#hasAdopted) await this.setup.store.owners.sweep();
  }

  /** Warns once for all the tasks of an exec. `text` follows the task's name. */
  #warnOnce({ request: { site } }: Task, text: string): void {
    const id = `inputs ${showPosition(site.position)}`;
    if (!this.#warned.has(id))
      this.setup.emit({ kind: "warning", position: site.position, message: `${taskTitle(site)} ${text}` });
    this.#warned.add(id);
  }

  /** Waits until whoever has claimed the task lets go. The slot is given up, so that other tasks can run meanwhile. */
  async #awaitClaimRelease(task: Task, slot: Slot): Promise<void> {
    const { store, emit, stop } = this.setup;
    slot.release();
    // An equal task of this run may just have failed. Its claim goes only with the next commit.
    if (store.claims.isOwn(task.key)) await store.commits.flush();
    else emit({ kind: "task-claimed-elsewhere", task });
    await store.claims.released(task.key, stop);
    if (stop.aborted) throw new Cancelled();
  }

  #warnIfOversized({ request: { site } }: Task, wanted: Resources): void {
    const { scheduler, emit } = this.setup;
    if (!scheduler.exceeds(wanted) || this.#warned.has(site.name)) return;
    this.#warned.add(site.name);
    const { cpu, mem } = scheduler.capacity;
    const lacksMemory = wanted.mem > mem;
    const asked = lacksMemory ? `${formatSize(wanted.mem)} of memory` : `${wanted.cpu} cpus`;
    const limit = lacksMemory ? formatSize(mem) : cpu;
    emit({
      kind: "warning",
      position: site.position,
      message: `${site.name} asks for ${asked}, and the limit is ${limit}, so it runs alone`,
    });
  }

  /** Notes the state of the task's tools, so that one which changes while the task runs is noticed. */
  #beginToolCheck({ request: { site } }: Task, guard: ToolGuard): Promise<ToolCheck> {
    this.#guards.add(guard);
    for (const message of guard.warnings) {
      if (!this.#warned.has(message)) this.setup.emit({ kind: "warning", position: site.position, message });
      this.#warned.add(message);
    }
    return guard.begin();
  }

  async #attempt(
    { task, inputs, slot, budget }: Admitted,
    resources: Resources,
    isReusable: boolean,
  ): Promise<Outcome> {
    const { store, executor, emit, stop, interrupt } = this.setup;
    const { key, request, toolchain } = task;
    const tools = toolchain.guard && (await this.#beginToolCheck(task, toolchain.guard));
    let startedAt = Date.now();
    let hasStarted = false;
    const job = createJob({
      key,
      title: taskTitle(request.site),
      request: {
        ...request,
        settings: { ...request.settings, ...resources, tools: tools?.paths ?? request.settings.tools },
      },
      place: toolchain.place,
      isReusable,
      inputs,
      saveForAdoption: (folder) => {
        tools?.save(folder);
        inputs.saveForAdoption(folder);
      },
      onStarted: (folder, at = Date.now()) => {
        startedAt = at;
        hasStarted = true;
        emit({ kind: "task-started", task, at, folder });
      },
      onInterrupted: async (folder) => {
        if (hasStarted) await keepFolder(store.kept, task, folder, this.setup.cwd);
      },
    });
    const meter = new UsageMeter(job);
    const ended = await executor.run(meter.job, interrupt).catch(async (error) => {
      await inputs.release(false);
      throw error;
    });
    const endedAt = Date.now();
    this.#hasAdopted ||= ended.isAdopted;
    try {
      const { collected, runsAgain } = await judge({ task, ended, startedAt, inputs, tools, slot }, store.objects);
      const failure = "outputs" in collected ? undefined : collected;
      const stderrTail = failure ? stderrTailOf(request, ended.folder) : "";
      const command = failure === ended.failure ? failedCommandOf(request, ended, stderrTail) : undefined;
      const stdout = await collectLog(ended, STDOUT, store.objects);
      const stderr = await collectLog(ended, STDERR, store.objects);
      const usage = meter.usageOf(ended);
      const attempt: Attempt = { startedAt, endedAt, stdout, stderr, failure, command, usage };
      const willRetry = runsAgain ?? (failure !== undefined && !stop.aborted && budget.spendOn(failure));
      emit({ kind: "task-attempted", task, attempt, willRetry });
      if ("outputs" in collected) return { result: { ...collected, stdout, stderr, usage } };
      // A folder is not kept through a retry, which would need the disk space a second time.
      const isKept = !willRetry && isWorthKeeping(collected);
      const keptFolder = isKept ? await keepFolder(store.kept, task, ended.folder, this.setup.cwd) : undefined;
      return { failure: collected, details: { stderrTail, command, keptFolder }, willRetry };
    } finally {
      if (inputs.isSharing) await inputs.release(false);
      this.#discard(ended);
    }
  }

  /** Removes an attempt's folder after a short delay, so that the removal does not hold up the start of the next task. */
  #discard(ended: Ended): void {
    this.#inBackground(sleep(DISCARD_AFTER_MS).then(() => ended.discard()));
  }

  #inBackground(removal: Promise<void>): void {
    const discarding: Promise<void> = removal
      // A folder that cannot be removed now is removed by a later run.
      .catch(() => {})
      .finally(() => this.#discarding.delete(discarding));
    this.#discarding.add(discarding);
  }
}
