import type { Origin } from "../../values/file.ts";
import { describe, inputsOf, keyOf, type Surroundings } from "../description.ts";
import type { Emit, MissCause, Task } from "../events.ts";
import { InputError, isStale, TaskError, Withheld } from "../failure.ts";
import type { SharedCache } from "../remote/shared-cache.ts";
import type { Condition } from "../store/objects.ts";
import { outputBlobs, type TaskResult } from "../store/result.ts";
import type { Store } from "../store/store.ts";
import { isCalled, type TaskOutputs, type TaskRequest, taskTitle } from "../task.ts";
import type { Attempts, Policy } from "./attempts.ts";
import { outputValues } from "./outputs.ts";
import type { Supply } from "./supply.ts";

export interface TasksSetup {
  readonly store: Store;
  readonly supply: Supply;
  readonly attempts: Attempts;
  readonly remote: SharedCache | undefined;
  readonly force: readonly string[];
  readonly dryRun: boolean;
  readonly emit: Emit;
}

/** One distinct task of a run, which all equal requests share. */
interface Execution {
  readonly task: Task;
  /** Unset again if it must be tried afresh. */
  outputs?: Promise<TaskOutputs>;
  /** What the outputs are now. */
  current?: { readonly result: TaskResult; readonly values: TaskOutputs };
  remaking?: Promise<void>;
}

/** Answers each request for a task: from this run, from the store, from the shared cache, or by running it. */
export class Tasks {
  readonly #executions = new Map<string, Execution>();
  readonly #makers = new WeakMap<Origin, Execution>();
  readonly #unusedForce: Set<string>;
  readonly names = new Set<string>();
  #count = 0;

  constructor(private readonly setup: TasksSetup) {
    this.#unusedForce = new Set(setup.force);
  }

  /** The names given to `--force` that no task has had. */
  get unusedForce(): readonly string[] {
    return [...this.#unusedForce];
  }

  answer(request: TaskRequest, surroundings: Surroundings): Promise<TaskOutputs> {
    const key = keyOf(describe(request, surroundings));
    const forcing = this.setup.force.filter((name) => isCalled(request.site, name));
    for (const name of forcing) this.#unusedForce.delete(name);
    const cause = request.reuse !== "cached" ? "uncached" : forcing.length > 0 ? "forced" : undefined;
    const identity = request.reuse === "always" ? `${this.#count}` : cause ? `${cause} ${key}` : key;
    let execution = this.#executions.get(identity);
    if (!execution) {
      execution = { task: { id: ++this.#count, key, request, surroundings } };
      this.#executions.set(identity, execution);
      this.names.add(request.site.name);
      this.setup.emit({ kind: "task-found", task: execution.task });
    }
    execution.outputs ??= this.#obtain(execution, cause);
    return execution.outputs;
  }

  /** Runs the task behind an output again. If it gives other bytes, all that was built on the old ones is stale. */
  async remake(origin: Origin, condition: Exclude<Condition, "intact">): Promise<void> {
    const execution = this.#makers.get(origin);
    if (!execution?.current?.values.some((value) => value?.origin === origin)) throw new Withheld("stale");
    // A failure is kept, so that the task is not run again for each of its files.
    execution.remaking ??= this.#makeAgain(execution, condition).then(() => {
      execution.remaking = undefined;
    });
    return execution.remaking;
  }

  async #obtain(execution: Execution, bypass: MissCause | undefined): Promise<TaskOutputs> {
    const { store, remote, emit } = this.setup;
    const { task } = execution;
    try {
      const stored = bypass ? undefined : await store.results.lookUp(task.key);
      const shared = stored || bypass ? undefined : await remote?.lookUp(task.key, task.request);
      if (shared) store.results.save(task.key, shared, null);
      if (stored) remote?.publish(task.key, stored, false);
      const cached = stored ?? shared;
      if (cached) emit({ kind: "task-cached", task, from: stored ? "store" : "remote" });
      const policy = { accepts: bypass ? undefined : () => true, records: bypass !== "uncached" };
      return this.#adopt(execution, cached ?? (await this.#run(task, bypass ?? "unknown-key", policy)));
    } catch (error) {
      if (isStale(error)) execution.outputs = undefined;
      throw error;
    }
  }

  #adopt(execution: Execution, result: TaskResult): TaskOutputs {
    const values = outputValues(execution.task.key, result);
    for (const value of values) if (value?.origin) this.#makers.set(value.origin, execution);
    execution.current = { result, values };
    return values;
  }

  async #makeAgain(execution: Execution, condition: Exclude<Condition, "intact">): Promise<void> {
    const { task, current } = execution;
    const policy = { accepts: (result: TaskResult) => this.#isWhole(result), records: task.request.reuse === "cached" };
    const result = await this.#run(task, condition === "missing" ? "collected" : "damaged", policy).catch((error) => {
      if (isStale(error)) execution.remaking = undefined;
      throw error;
    });
    if (JSON.stringify(result.outputs) === JSON.stringify(current?.result.outputs)) return;
    execution.outputs = Promise.resolve(this.#adopt(execution, result));
    execution.remaking = undefined;
    if (!task.request.nondeterministic) {
      const message = `${taskTitle(task.request.site)} was run again and gave other bytes, so what depends on it runs again too`;
      this.setup.emit({ kind: "warning", position: task.request.site.position, message });
    }
    throw new Withheld("stale");
  }

  async #isWhole(result: TaskResult): Promise<boolean> {
    for (const blob of outputBlobs(result)) if ((await this.setup.store.objects.check(blob)) !== "intact") return false;
    return true;
  }

  async #run(task: Task, cause: MissCause, policy: Policy): Promise<TaskResult> {
    const { attempts, supply, remote, dryRun, emit } = this.setup;
    emit({ kind: "task-missed", task, cause });
    if (dryRun) {
      // This finds the tasks whose collected outputs would have to be made again first.
      await supply
        .ensure(inputsOf(task.request.script))
        .catch((error) => error instanceof Withheld || Promise.reject(error));
      throw new Withheld("dry-run", taskTitle(task.request.site));
    }
    try {
      const result = await attempts.run(task, policy);
      if (policy.records) remote?.publish(task.key, result, true);
      return result;
    } catch (error) {
      if (error instanceof TaskError && error.key === task.key)
        emit({ kind: "task-failed", task, failure: error.failure });
      else if (error instanceof InputError)
        emit({ kind: "task-failed", task, failure: { kind: "refused", problem: error.message } });
      else emit({ kind: "task-skipped", task });
      throw error;
    }
  }
}
