/**
 * The cache's front door. A request for a task gets its answer, the task's outputs, from the first of these that has it:
 *
 * 1. an equal request earlier in this run;
 * 2. the store;
 * 3. the shared cache;
 * 4. running the task, which `attempts.ts` does.
 *
 * One evaluation of the program sees one answer for each key. But a task can run after it was answered. Say that `align`
 * is cached, `gc` has deleted its output, and `count` now needs that file: `align` runs again. If it gives the same bytes,
 * nothing more happens. If it gives other bytes or fails, the evaluation is outdated, since it has used the old hash.
 * Its waiting requests reject with `StaleAnswer`, and the program is evaluated again from the start, with the new answer.
 * The same can happen when `--force` names a task that equals one already answered from the cache.
 */
import type { Origin } from "../../values/file.ts";
import type { Emit, MissCause, Task } from "../events.ts";
import { InputError, NoAnswer, StaleAnswer, StoreError, TaskError, UnknownInDryRun } from "../failure.ts";
import type { SharedCache } from "../remote/shared-cache.ts";
import { outputBlobs, type TaskResult } from "../store/result.ts";
import type { Store } from "../store/store.ts";
import { isCalled, type TaskKey, type TaskOutputs, type TaskRequest, taskTitle } from "../task.ts";
import { describe, inputsOf, keyOf, type Toolchain } from "../task-key.ts";
import type { Attempts, CachePolicy } from "./attempts.ts";
import { MAX_RESTORATIONS, type Materializer, type Unavailable } from "./materialize.ts";
import type { OmissionWarnings } from "./omissions.ts";
import { outputValues } from "./outputs.ts";

export interface TasksSetup {
  readonly store: Store;
  readonly materializer: Materializer;
  readonly attempts: Attempts;
  readonly remote: SharedCache | undefined;
  readonly omissions: OmissionWarnings;
  /** The names given to `--force`. */
  readonly force: readonly string[];
  readonly dryRun: boolean;
  readonly emit: Emit;
}

/** One distinct task of a run, which all equal requests share. */
interface Execution {
  readonly task: Task & { request: TaskRequest };
  /** The number of the last evaluation that asked for the task. */
  evaluation: number;
  /** What requests are given. It is unset if one of the task's inputs went stale, so that the next request starts afresh. */
  answer?: Promise<TaskOutputs>;
  /** The task's latest successful result, which a rerun is compared with. */
  result?: TaskResult;
  isFromCache?: boolean;
  /** Set while the task runs again after it was answered. */
  rerun?: Promise<void>;
  /** The numbers of the evaluations in which a rerun changed the answer. */
  readonly changedIn: number[];
  /** The same task under other limits, such as a longer timeout, which is tried if this one fails. */
  fallback?: Execution;
}

/** Limits are not in the key, so equal requests can differ in them, and one may succeed where the other fails. */
const haveSameLimits = ({ settings: a }: TaskRequest, { settings: b }: TaskRequest): boolean =>
  a.timeout === b.timeout && a.retries === b.retries && a.cpu === b.cpu && a.mem === b.mem && a.stage === b.stage;

/** The key that a task with linked inputs would have with copies. Undefined if that is its own. */
function keyWithoutLinks({ key, request, toolchain }: Task): TaskKey | undefined {
  if (request.settings.stage !== "link") return undefined;
  const unlinked = keyOf(describe({ ...request, settings: { ...request.settings, stage: "copy" } }, toolchain));
  return unlinked === key ? undefined : unlinked;
}

/** Answers the requests for tasks, through all evaluations of one run. */
export class Tasks {
  /** The names of the tasks that were asked for, from which a misspelt `--force` gets its suggestion. */
  readonly names = new Set<string>();
  /** By `#sharingId`. */
  readonly #executions = new Map<string, Execution>();
  /** The task that made each output. */
  readonly #producers = new WeakMap<Origin, Execution>();
  readonly #unusedForce: Set<string>;
  #lastTaskId = 0;
  /** The number of the current evaluation, from 0. */
  #evaluation = 0;
  #isOutdated = false;

  constructor(private readonly setup: TasksSetup) {
    this.#unusedForce = new Set(setup.force);
  }

  /** The names given to `--force` that no task has had. */
  get unusedForce(): readonly string[] {
    return [...this.#unusedForce];
  }

  /** Whether an answer that the current evaluation was given has changed since. */
  get isOutdated(): boolean {
    return this.#isOutdated;
  }

  /** The tasks that only an outdated evaluation asked for. */
  get superseded(): Task[] {
    if (this.#evaluation === 0) return [];
    const executions = [...this.#executions.values()];
    return executions.filter(({ evaluation }) => evaluation < this.#evaluation).map(({ task }) => task);
  }

  /** Starts the next evaluation. The one before it must have ended. */
  restart(): void {
    this.#evaluation++;
    this.#isOutdated = false;
  }

  answer(request: TaskRequest, toolchain: Toolchain): Promise<TaskOutputs> {
    const key = keyOf(describe(request, toolchain));
    const forcing = this.setup.force.filter((name) => isCalled(request.site, name));
    for (const name of forcing) this.#unusedForce.delete(name);
    const id = this.#sharingId(key, request);
    const execution = this.#executions.get(id) ?? this.#newExecution(key, request, toolchain);
    this.#executions.set(id, execution);
    return this.#answerWithFallback(execution, request, forcing.length > 0);
  }

  /** Runs the task behind an output again, because the output's bytes are needed and gone. */
  async remake(origin: Origin, condition: Unavailable): Promise<void> {
    const execution = this.#producers.get(origin);
    if (!execution || this.#hasChanged(execution)) throw new StaleAnswer();
    // Another process may remake the outputs first. Its result will do, if all of its bytes are there.
    const policy: CachePolicy =
      execution.task.request.reuse === "cached"
        ? { savesResult: true, canReuse: (result) => this.#hasAllOutputs(result) }
        : { savesResult: false };
    return this.#runAgain(execution, condition === "missing" ? "collected" : "damaged", policy);
  }

  /** Requests with the same id share one execution. */
  #sharingId(key: TaskKey, { reuse }: TaskRequest): string {
    switch (reuse) {
      case "cached":
        return key;
      case "once-per-run":
        return `once ${key}`;
      case "always":
        return `alone ${this.#lastTaskId}`;
    }
  }

  #newExecution(key: TaskKey, request: TaskRequest, toolchain: Toolchain): Execution {
    const task = { id: ++this.#lastTaskId, key, request, toolchain };
    this.names.add(request.site.name);
    this.setup.emit({ kind: "task-found", task });
    return { task, evaluation: this.#evaluation, changedIn: [] };
  }

  /** A success is shared by all equal requests, and a failure only by those with the same limits. */
  #answerWithFallback(execution: Execution, request: TaskRequest, isForced: boolean): Promise<TaskOutputs> {
    const { task } = execution;
    const answer = this.#answer(execution, request, isForced);
    if (haveSameLimits(task.request, request)) return answer;
    return answer.catch((error) => {
      if (!(error instanceof TaskError)) throw error;
      execution.fallback ??= this.#newExecution(task.key, request, task.toolchain);
      return this.#answerWithFallback(execution.fallback, request, isForced);
    });
  }

  #answer(execution: Execution, request: TaskRequest, isForced: boolean): Promise<TaskOutputs> {
    if (this.#hasChanged(execution)) return Promise.reject(new StaleAnswer());
    if (execution.evaluation < this.#evaluation) {
      // The inputs have the same bytes as before, but only the new values know which tasks can make them now.
      execution.task.request = { ...execution.task.request, script: request.script };
      execution.evaluation = this.#evaluation;
    }
    execution.answer ??= this.#lookUpOrRun(execution, isForced);
    if (!isForced) return execution.answer;
    return execution.answer.then(async (outputs) => {
      if (this.#hasChanged(execution)) throw new StaleAnswer();
      // An equal task that `--force` does not name may have asked first, and been answered from the cache.
      if (execution.isFromCache) await this.#runAgain(execution, "forced", { savesResult: true });
      return outputs;
    });
  }

  /** Whether a rerun has changed the task's answer during the current evaluation. */
  #hasChanged({ changedIn }: Execution): boolean {
    return changedIn.at(-1) === this.#evaluation;
  }

  async #lookUpOrRun(execution: Execution, isForced: boolean): Promise<TaskOutputs> {
    const { store, remote, emit } = this.setup;
    const { task } = execution;
    try {
      if (task.request.reuse !== "cached")
        return this.#keepResult(execution, await this.#run(task, "uncached", { savesResult: false }));
      if (isForced) return this.#keepResult(execution, await this.#run(task, "forced", { savesResult: true }));

      const unlinkedKey = keyWithoutLinks(task);
      if (unlinkedKey) this.#acceptUnlinked(task.key, unlinkedKey);
      const stored = await store.results.lookUp(task.key);
      const cached =
        stored ??
        (await remote?.lookUp(task.key, task.request)) ??
        (unlinkedKey && (await remote?.lookUp(unlinkedKey, task.request)));
      if (!cached) {
        const result = await this.#run(task, "unknown-key", { savesResult: true, canReuse: () => true });
        return this.#keepResult(execution, result);
      }
      // Whichever cache had the result, the other one gets it too.
      if (stored) remote?.publish(task.key, stored, false);
      else store.results.save(task.key, cached, null);
      emit({ kind: "task-cached", task, from: stored ? "store" : "remote" });
      execution.isFromCache = true;
      if (!this.setup.dryRun && store.kept.wasThere(task.key)) this.setup.attempts.dropKeptFolder(task.key);
      return this.#keepResult(execution, cached);
    } catch (error) {
      if (error instanceof StaleAnswer) execution.answer = undefined;
      throw error;
    }
  }

  /** A task with linked inputs also takes a result that was made without links, unless its own is newer. */
  #acceptUnlinked(key: TaskKey, unlinkedKey: TaskKey): void {
    const { results } = this.setup.store;
    const unlinked = results.get(unlinkedKey);
    const own = unlinked && results.get(key);
    if (unlinked && (!own || results.isNewer(unlinkedKey, key)))
      results.save(key, unlinked, results.runThatMade(unlinkedKey) ?? null);
  }

  /** Turns a result into the program's values, and remembers which task can make each of them again. */
  #keepResult(execution: Execution, result: TaskResult): TaskOutputs {
    const values = outputValues(execution.task.key, result);
    for (const value of values) if (value?.origin) this.#producers.set(value.origin, execution);
    execution.result = result;
    this.setup.omissions.onResult(execution.task, result, execution.isFromCache === true);
    return values;
  }

  /**
   * Resolves if the task gives the same outputs as before, and rejects with `StaleAnswer` if it gives others or fails.
   * All who ask while it runs share that rerun.
   */
  #runAgain(execution: Execution, cause: MissCause, policy: CachePolicy): Promise<void> {
    execution.rerun ??= this.#run(execution.task, cause, policy)
      .then(
        (result) => this.#requireSameOutputs(execution, result, cause),
        (error) => {
          // A fresh run would have met this failure at the exec itself, where a `try` may be waiting for it.
          const isAnswer =
            error instanceof TaskError || error instanceof InputError || error instanceof UnknownInDryRun;
          throw isAnswer ? this.#replaceAnswer(execution, Promise.reject(error)) : error;
        },
      )
      .finally(() => {
        execution.rerun = undefined;
      });
    return execution.rerun;
  }

  #requireSameOutputs(execution: Execution, result: TaskResult, cause: MissCause): void {
    const { site, settings } = execution.task.request;
    execution.isFromCache = false;
    if (JSON.stringify(result.outputs) === JSON.stringify(execution.result?.outputs)) return;
    if (!settings.nondeterministic && cause !== "forced") {
      const message = `${taskTitle(site)} was run again and gave other bytes, so what depends on it runs again too`;
      this.setup.emit({ kind: "warning", position: site.position, message });
    }
    throw this.#replaceAnswer(execution, Promise.resolve(this.#keepResult(execution, result)));
  }

  /** Keeps a new answer for the next evaluation. Returns the error to throw at the requests that wait in this one. */
  #replaceAnswer(execution: Execution, answer: Promise<TaskOutputs>): Error {
    // The next evaluation may not ask for it, and a rejection that nobody handles would end the process.
    answer.catch(() => {});
    if (execution.changedIn.length === MAX_RESTORATIONS) {
      const title = taskTitle(execution.task.request.site);
      return new StoreError(`the outputs of ${title} keep being removed from the store; stop the gc that does it`);
    }
    execution.answer = answer;
    execution.changedIn.push(this.#evaluation);
    this.#isOutdated = true;
    return new StaleAnswer();
  }

  async #hasAllOutputs(result: TaskResult): Promise<boolean> {
    for (const blob of outputBlobs(result)) if ((await this.setup.store.objects.check(blob)) !== "intact") return false;
    return true;
  }

  /** Runs a task that no cache could answer, and reports how that went. */
  async #run(task: Task, cause: MissCause, policy: CachePolicy): Promise<TaskResult> {
    const { attempts, materializer, remote, dryRun, emit } = this.setup;
    emit({ kind: "task-missed", task, cause });
    if (dryRun) {
      // This finds the tasks whose collected outputs would have to be made again first.
      await materializer.ensure(inputsOf(task.request.script)).catch((error) => {
        if (!(error instanceof NoAnswer)) throw error;
      });
      throw new UnknownInDryRun(taskTitle(task.request.site));
    }
    this.setup.omissions.beforeRun(task);
    try {
      const result = await attempts.run(task, policy);
      if (policy.savesResult) remote?.publish(task.key, result, true);
      return result;
    } catch (error) {
      if (error instanceof TaskError) emit({ kind: "task-failed", task, failure: error.failure });
      else if (error instanceof InputError)
        emit({ kind: "task-failed", task, failure: { kind: "refused", problem: error.message } });
      else emit({ kind: "task-skipped", task });
      throw error;
    }
  }
}
