import { setTimeout as sleep } from "node:timers/promises";
import { formatSize } from "../../util/words.ts";
import type { Attempt, Emit, Task } from "../events.ts";
import type { Ended, Executor } from "../executors/executor.ts";
import { STDERR, STDOUT } from "../executors/layout.ts";
import { Cancelled, TaskError, type TaskFailure } from "../failure.ts";
import { tailOf } from "../files/tail.ts";
import type { TaskResult } from "../store/result.ts";
import type { Store } from "../store/store.ts";
import { type Resources, taskTitle } from "../task.ts";
import { inputsOf, type ToolCheck, type ToolGuard } from "../task-key.ts";
import { createJob } from "./job.ts";
import { keepsVanishing, MAX_RESTORATIONS, type Materializer } from "./materialize.ts";
import { collectLog, collectOutputs } from "./outputs.ts";
import type { Scheduler, Slot } from "./scheduler.ts";
import { InputGone } from "./staging.ts";
import { localeFailure } from "./toolchain/locale.ts";

export interface AttemptsSetup {
  readonly store: Store;
  readonly materializer: Materializer;
  readonly executor: Executor;
  readonly scheduler: Scheduler;
  readonly retries: number;
  readonly emit: Emit;
  /** Nothing more is to start. */
  readonly stop: AbortSignal;
  /** What runs is to end. */
  readonly interrupt: AbortSignal;
}

export interface Policy {
  /** Whether to take a result that another process has made meanwhile. Without it, the task is not claimed either. */
  readonly accepts?: (result: TaskResult) => boolean | Promise<boolean>;
  readonly records: boolean;
}

type Tried = { readonly result: TaskResult } | { readonly failure: TaskFailure; readonly stderrTail: string };

const MAX_LOSSES = 3;
const DISCARD_AFTER_MS = 4;

/** Runs one task to its end: admission, the claim that keeps other processes from it, and retries. */
export class Attempts {
  readonly #discarding = new Set<Promise<void>>();
  readonly #warned = new Set<string>();
  readonly #guards = new Set<ToolGuard>();

  constructor(private readonly setup: AttemptsSetup) {}

  async run(task: Task, { accepts, records }: Policy): Promise<TaskResult> {
    const { store, materializer, scheduler, emit, stop } = this.setup;
    const { key, request } = task;
    let resources: Resources = request.settings;
    let [retries, losses, restorations, isClaimed] = [request.settings.retries ?? this.setup.retries, 0, 0, false];
    const madeElsewhere = async (): Promise<TaskResult | undefined> => {
      const result = store.results.get(key);
      if (!result || !(await accepts?.(result))) return undefined;
      emit({ kind: "task-cached", task, from: "store" });
      return result;
    };
    try {
      for (;;) {
        await materializer.ensure(inputsOf(request.script));
        this.#warnIfOversized(task, resources);
        const slot = await scheduler.admit(resources);
        try {
          if (accepts && !isClaimed) {
            isClaimed = store.claims.take(key);
            if (!isClaimed) await this.#awaitOwner(task, slot);
            const result = await madeElsewhere();
            if (result) return result;
            if (!isClaimed) continue;
          }
          const mayRetry = (failure: TaskFailure): boolean =>
            !stop.aborted &&
            failure.kind !== "refused" &&
            failure.kind !== "cancelled" &&
            (failure.kind === "lost" ? losses++ < MAX_LOSSES : retries-- > 0);
          const granted = {
            cpu: Math.min(resources.cpu, slot.cpu),
            mem: Math.min(resources.mem, slot.mem),
          };
          const [tried, willRetry] = await this.#attempt(task, granted, accepts !== undefined, mayRetry);
          if ("result" in tried) {
            if (records) store.results.save(key, tried.result, store.owner);
            emit({ kind: "task-done", task });
            slot.release();
            return tried.result;
          }
          if (!willRetry) throw new TaskError(key, request.site, tried.failure, tried.stderrTail);
          if (tried.failure.kind === "out-of-memory")
            resources = { cpu: resources.cpu, mem: 2 * (resources.mem || tried.failure.limit) };
        } catch (error) {
          if (!(error instanceof InputGone)) throw error;
          if (++restorations > MAX_RESTORATIONS) throw keepsVanishing(error.file);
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

  /** Resolves when the folders of ended tasks are gone. */
  async close(): Promise<void> {
    for (const guard of this.#guards) guard.close();
    await Promise.all(this.#discarding);
  }

  async #awaitOwner(task: Task, slot: Slot): Promise<void> {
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
    const [asked, had] =
      wanted.mem > mem ? [`${formatSize(wanted.mem)} of memory`, formatSize(mem)] : [`${wanted.cpu} cpus`, cpu];
    emit({
      kind: "warning",
      position: site.position,
      message: `${site.name} asks for ${asked}, and the limit is ${had}, so it runs alone`,
    });
  }

  #checkTools({ request: { site } }: Task, guard: ToolGuard): Promise<ToolCheck> {
    this.#guards.add(guard);
    for (const message of guard.warnings) {
      if (!this.#warned.has(message)) this.setup.emit({ kind: "warning", position: site.position, message });
      this.#warned.add(message);
    }
    return guard.begin();
  }

  async #attempt(
    task: Task,
    resources: Resources,
    isReusable: boolean,
    mayRetry: (failure: TaskFailure) => boolean,
  ): Promise<[Tried, willRetry: boolean]> {
    const { store, executor, emit, interrupt } = this.setup;
    const { key, request, toolchain } = task;
    const tools = toolchain.guard && (await this.#checkTools(task, toolchain.guard));
    let startedAt = Date.now();
    const job = createJob({
      key,
      title: taskTitle(request.site),
      request: {
        ...request,
        settings: { ...request.settings, ...resources, tools: tools?.paths ?? request.settings.tools },
      },
      place: toolchain.place,
      isReusable,
      objects: store.objects,
      interrupt,
      saveForAdoption: (folder) => tools?.save(folder),
      onStarted: (folder, at = Date.now()) => {
        startedAt = at;
        emit({ kind: "task-started", task, at, folder });
      },
    });
    const ended = await executor.run(job, interrupt);
    const endedAt = Date.now();
    try {
      // A tool that changed comes before the script's own failure, which it may have caused.
      const isStopped = ended.failure?.kind === "cancelled" || ended.failure?.kind === "refused";
      const toolFailure =
        tools && !isStopped
          ? await tools.end(ended.isAdopted ? { folder: ended.folder, startedAt } : undefined)
          : undefined;
      const needsLocale = ended.isRemote && job.place.kind === "host" && toolchain.locale?.installed !== false;
      const problem =
        toolFailure ?? ended.failure ?? (needsLocale ? localeFailure(`${ended.folder}/${STDERR}`) : undefined);
      const outputs = problem ?? (await collectOutputs(request, ended, store.objects));
      const failure = Array.isArray(outputs) ? undefined : outputs;
      const stderrTail = failure ? tailOf(`${ended.folder}/${STDERR}`) : "";
      const stdout = await collectLog(ended, STDOUT, store.objects);
      const stderr = await collectLog(ended, STDERR, store.objects);
      const attempt: Attempt = { startedAt, endedAt, stdout, stderr, failure };
      const willRetry = failure !== undefined && mayRetry(failure);
      emit({ kind: "task-attempted", task, attempt, willRetry });
      return [
        Array.isArray(outputs) ? { result: { outputs, stdout, stderr } } : { failure: outputs, stderrTail },
        willRetry,
      ];
    } finally {
      this.#discard(ended);
    }
  }

  /** Waits a moment, so that this is done while the next task runs and not before it starts. */
  #discard(ended: Ended): void {
    const discarding: Promise<void> = sleep(DISCARD_AFTER_MS)
      .then(() => ended.discard())
      // What will not go now is swept by a later run.
      .catch(() => {})
      .finally(() => this.#discarding.delete(discarding));
    this.#discarding.add(discarding);
  }
}
