import type { Origin } from "../../values/file.ts";
import type { Emit, MissCause, Task } from "../events.ts";
import { InputError, NoAnswer, StaleAnswer, StoreError, TaskError, UnknownInDryRun } from "../failure.ts";
import type { SharedCache } from "../remote/shared-cache.ts";
import type { Condition } from "../store/objects.ts";
import { outputBlobs, type TaskResult } from "../store/result.ts";
import type { Store } from "../store/store.ts";
import { isCalled, type TaskKey, type TaskOutputs, type TaskRequest, taskTitle } from "../task.ts";
import { describe, inputsOf, keyOf, type Toolchain } from "../task-key.ts";
import type { Attempts, Policy } from "./attempts.ts";
import { MAX_RESTORATIONS, type Materializer } from "./materialize.ts";
import { outputValues } from "./outputs.ts";

export interface TasksSetup {
  readonly store: Store;
  readonly materializer: Materializer;
  readonly attempts: Attempts;
  readonly remote: SharedCache | undefined;
  readonly force: readonly string[];
  readonly dryRun: boolean;
  readonly emit: Emit;
}

/** One distinct task of a run, which all equal requests share. */
interface Execution {
  readonly task: Task & { request: TaskRequest };
  /** The last evaluation that asked for it. */
  round: number;
  /** Unset again if it must be tried afresh. */
  answer?: Promise<TaskOutputs>;
  /** The result that the answer gives, if it gives one. */
  result?: TaskResult;
  isFromCache?: boolean;
  /** Set while it runs again after it was answered. */
  rerun?: Promise<void>;
  /** The evaluations in which its answer changed. */
  changedIn?: number[];
  /** The same task under other limits, which is tried if this one fails. */
  fallback?: Execution;
}

/** Whether a failure of one request says that the other would fail too. */
const haveSameLimits = ({ settings: a }: TaskRequest, { settings: b }: TaskRequest): boolean =>
  a.timeout === b.timeout && a.retries === b.retries && a.cpu === b.cpu && a.mem === b.mem;

/**
 * Answers each request for a task: from this run, from the store, from the shared cache, or by running it.
 *
 * One evaluation of the program sees one answer for each key. A task can run after it was answered, because its bytes
 * were collected or because `--force` names an equal task. If it then gives other bytes or fails, the evaluation is
 * outdated: it never sees the new answer, and the program is evaluated again from the start.
 */
export class Tasks {
  readonly names = new Set<string>();
  readonly #executions = new Map<string, Execution>();
  readonly #makers = new WeakMap<Origin, Execution>();
  readonly #unusedForce: Set<string>;
  #count = 0;
  #round = 0;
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
    if (this.#round === 0) return [];
    return [...this.#executions.values()].filter(({ round }) => round < this.#round).map(({ task }) => task);
  }

  /** Starts the next evaluation. The one before it must have ended. */
  restart(): void {
    this.#round++;
    this.#isOutdated = false;
  }

  answer(request: TaskRequest, toolchain: Toolchain): Promise<TaskOutputs> {
    const key = keyOf(describe(request, toolchain));
    const forcing = this.setup.force.filter((name) => isCalled(request.site, name));
    for (const name of forcing) this.#unusedForce.delete(name);
    const identity = request.reuse === "cached" ? key : request.reuse === "always" ? `${this.#count}` : `once ${key}`;
    const execution = this.#executions.get(identity) ?? this.#newExecution(key, request, toolchain);
    this.#executions.set(identity, execution);
    return this.#answerWithFallback(execution, request, forcing.length > 0);
  }

  /** Runs the task behind an output again, because the output's bytes are needed and gone. */
  async remake(origin: Origin, condition: Exclude<Condition, "intact">): Promise<void> {
    const execution = this.#makers.get(origin);
    if (!execution || this.#hasChanged(execution)) throw new StaleAnswer();
    const records = execution.task.request.reuse === "cached";
    const accepts = records ? (result: TaskResult) => this.#isWhole(result) : undefined;
    return this.#runAgain(execution, condition === "missing" ? "collected" : "damaged", { accepts, records });
  }

  #newExecution(key: TaskKey, request: TaskRequest, toolchain: Toolchain): Execution {
    const task = { id: ++this.#count, key, request, toolchain };
    this.names.add(request.site.name);
    this.setup.emit({ kind: "task-found", task });
    return { task, round: this.#round };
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
    if (execution.round < this.#round) {
      // The inputs have the same bytes as before, but only the new values know which tasks can make them now.
      execution.task.request = { ...execution.task.request, script: request.script };
      execution.round = this.#round;
    }
    execution.answer ??= this.#obtain(execution, isForced);
    if (!isForced) return execution.answer;
    return execution.answer.then(async (outputs) => {
      if (this.#hasChanged(execution)) throw new StaleAnswer();
      if (execution.isFromCache) await this.#runAgain(execution, "forced", { records: true });
      return outputs;
    });
  }

  #hasChanged({ changedIn }: Execution): boolean {
    return changedIn?.at(-1) === this.#round;
  }

  async #obtain(execution: Execution, isForced: boolean): Promise<TaskOutputs> {
    const { store, remote, emit } = this.setup;
    const { task } = execution;
    const records = task.request.reuse === "cached";
    try {
      if (isForced || !records)
        return this.#adopt(execution, await this.#run(task, records ? "forced" : "uncached", { records }));
      const stored = await store.results.lookUp(task.key);
      const cached = stored ?? (await remote?.lookUp(task.key, task.request));
      if (!cached)
        return this.#adopt(execution, await this.#run(task, "unknown-key", { accepts: () => true, records }));
      if (stored) remote?.publish(task.key, stored, false);
      else store.results.save(task.key, cached, null);
      emit({ kind: "task-cached", task, from: stored ? "store" : "remote" });
      execution.isFromCache = true;
      return this.#adopt(execution, cached);
    } catch (error) {
      if (error instanceof StaleAnswer) execution.answer = undefined;
      throw error;
    }
  }

  #adopt(execution: Execution, result: TaskResult): TaskOutputs {
    const values = outputValues(execution.task.key, result);
    for (const value of values) if (value?.origin) this.#makers.set(value.origin, execution);
    execution.result = result;
    return values;
  }

  /** Resolves if the task gives the same outputs as before. All who ask while it runs share that run. */
  #runAgain(execution: Execution, cause: MissCause, policy: Policy): Promise<void> {
    execution.rerun ??= this.#run(execution.task, cause, policy)
      .then(
        (result) => this.#compare(execution, result, cause),
        (error) => {
          // A fresh run would have met this failure at the exec itself, where a `try` may be waiting for it.
          const isAnswer =
            error instanceof TaskError || error instanceof InputError || error instanceof UnknownInDryRun;
          throw isAnswer ? this.#change(execution, Promise.reject(error)) : error;
        },
      )
      .finally(() => {
        execution.rerun = undefined;
      });
    return execution.rerun;
  }

  #compare(execution: Execution, result: TaskResult, cause: MissCause): void {
    const { site, settings } = execution.task.request;
    execution.isFromCache = false;
    if (JSON.stringify(result.outputs) === JSON.stringify(execution.result?.outputs)) return;
    if (!settings.nondeterministic && cause !== "forced") {
      const message = `${taskTitle(site)} was run again and gave other bytes, so what depends on it runs again too`;
      this.setup.emit({ kind: "warning", position: site.position, message });
    }
    throw this.#change(execution, Promise.resolve(this.#adopt(execution, result)));
  }

  /** Keeps an answer for the next evaluation, and gives the error for those who wait in this one. */
  #change(execution: Execution, answer: Promise<TaskOutputs>): Error {
    // The next evaluation may not ask for it, and a rejection that nobody handles would end the process.
    answer.catch(() => {});
    if (execution.changedIn?.length === MAX_RESTORATIONS) {
      const title = taskTitle(execution.task.request.site);
      return new StoreError(`the outputs of ${title} keep being removed from the store; stop the gc that does it`);
    }
    execution.answer = answer;
    execution.changedIn = [...(execution.changedIn ?? []), this.#round];
    this.#isOutdated = true;
    return new StaleAnswer();
  }

  async #isWhole(result: TaskResult): Promise<boolean> {
    for (const blob of outputBlobs(result)) if ((await this.setup.store.objects.check(blob)) !== "intact") return false;
    return true;
  }

  async #run(task: Task, cause: MissCause, policy: Policy): Promise<TaskResult> {
    const { attempts, materializer, remote, dryRun, emit } = this.setup;
    emit({ kind: "task-missed", task, cause });
    if (dryRun) {
      // This finds the tasks whose collected outputs would have to be made again first.
      await materializer
        .ensure(inputsOf(task.request.script))
        .catch((error) => error instanceof NoAnswer || Promise.reject(error));
      throw new UnknownInDryRun(taskTitle(task.request.site));
    }
    try {
      const result = await attempts.run(task, policy);
      if (policy.records) remote?.publish(task.key, result, true);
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
