/** Puts a session together from the store, the executor and the engine's parts. */
import { setMaxListeners } from "node:events";
import { present } from "../../util/present.ts";
import { suggestion } from "../../util/spelling.ts";
import type { Content } from "../../values/dir.ts";
import type { ContentHash, FileValue } from "../../values/file.ts";
import { filesOf } from "../../values/parts.ts";
import type { Emit } from "../events.ts";
import { createExecutor, workspaceOf } from "../executors/create.ts";
import type { Executor } from "../executors/executor.ts";
import { StaleAnswer, StoreError } from "../failure.ts";
import { parseLocation } from "../files/location.ts";
import { handleSignals } from "../files/pace.ts";
import { Recorder } from "../records/recorder.ts";
import type { RunStart, Session, SessionOptions } from "../session.ts";
import { storeFault } from "../store/faults.ts";
import { Store } from "../store/store.ts";
import type { TaskOutputs, TaskRequest } from "../task.ts";
import { inputsOf } from "../task-key.ts";
import type { World } from "../world.ts";
import { Attempts } from "./attempts.ts";
import { Copies } from "./copies.ts";
import { Inputs } from "./inputs.ts";
import { LocalFiles } from "./local-files.ts";
import { machineCapacity } from "./machine.ts";
import { Materializer } from "./materialize.ts";
import { OmissionWarnings } from "./omissions.ts";
import { openRunOutput } from "./results/run-output.ts";
import { Scheduler } from "./scheduler.ts";
import { Tasks } from "./tasks.ts";
import { ToolchainResolver } from "./toolchain/resolver.ts";
import { Urls } from "./urls.ts";

/** A result may hold the user's own input files. They are copied into the store only up to these limits, and never with `--stage link`. */
const MAX_INPUTS_KEPT = { bytes: 64 * 2 ** 20, files: 1000 };

function schedulerFor({ queueLimit }: Executor, { cpu, mem, jobs }: SessionOptions): Scheduler {
  if (queueLimit !== undefined)
    return new Scheduler({ cpu: Infinity, mem: Infinity }, Math.min(queueLimit, jobs ?? queueLimit));
  const machine = machineCapacity();
  const capacity = { cpu: cpu ?? machine.cpu, mem: mem ?? machine.mem };
  // Without -j there is still a limit, because a task that asks for no cpu costs processes and file descriptors too.
  return new Scheduler(capacity, jobs ?? Math.max(64, 4 * capacity.cpu));
}

function filesToKeep(contents: readonly Content[], { stage }: SessionOptions): Content[] {
  const files = contents.flatMap(filesOf);
  const isLocal = ({ origin }: FileValue): boolean => origin?.kind === "local";
  const inputs = files.filter(isLocal);
  const isCheap =
    stage !== "link" &&
    inputs.length <= MAX_INPUTS_KEPT.files &&
    inputs.reduce((sum, { size }) => sum + size, 0) <= MAX_INPUTS_KEPT.bytes;
  return isCheap ? files : files.filter((file) => !isLocal(file));
}

/** Applies `--stage` to an exec that does not say. `auto` is the same as no setting. */
const withStage = (request: TaskRequest, { stage }: SessionOptions): TaskRequest =>
  stage === "auto" || request.settings.stage ? request : { ...request, settings: { ...request.settings, stage } };

const hashesOf = (outputs: TaskOutputs): ContentHash[] =>
  outputs.flatMap((output) => (output ? filesOf(output) : [])).map(({ hash }) => hash);

export async function openSession(options: SessionOptions, start: RunStart): Promise<Session> {
  const { cwd, dryRun, interrupt } = options;
  let recorder: Recorder | undefined;
  const emit: Emit = (event) => {
    recorder?.note(event);
    options.onEvent(event);
  };
  const warn = (message: string): void => emit({ kind: "warning", message });
  const store = new Store(options.store, dryRun ? "read" : "write", emit);
  const stopper = new AbortController();
  const stop = stopper.signal;
  setMaxListeners(0, stop, interrupt);

  let executor: Executor;
  try {
    // This comes before any load, since what a killed write left may lie in an input folder.
    if (!dryRun) store.partial.sweep();
    executor = await createExecutor(options, workspaceOf(store, warn));
    recorder = dryRun ? undefined : new Recorder(store, start, cwd);
  } catch (error) {
    await store.close();
    throw error;
  }
  if (recorder) emit({ kind: "run-started", runId: store.owner });
  const sweeping = dryRun ? undefined : store.owners.sweep();
  const progress = (verb: "downloaded" | "uploaded", count: number): void => emit({ kind: "bytes", verb, count });
  const remote =
    options.remote === undefined
      ? undefined
      : new (await import("../remote/shared-cache.ts")).SharedCache(
          { url: options.remote, readOnly: options.remoteReadOnly, dryRun },
          store,
          { interrupt, progress },
          warn,
        );
  const omissions = new OmissionWarnings(emit, cwd);
  const local = new LocalFiles(store, cwd, stop, omissions);
  const urls = new Urls(store, { interrupt: stop, progress }, dryRun);
  const sources = { store, local, urls, remote, cwd, dryRun, stop };
  const materializer: Materializer = new Materializer({
    ...sources,
    remake: (origin, condition) => tasks.remake(origin, condition),
  });
  const scheduler = schedulerFor(executor, options);
  const attempts = new Attempts({
    store,
    cwd,
    materializer,
    executor,
    scheduler,
    retries: options.retries,
    emit,
    stop,
    interrupt,
  });
  const tasks = new Tasks({ store, materializer, attempts, remote, omissions, force: options.force, dryRun, emit });
  const inputs = new Inputs([...start.sources.map(({ path }) => path), ...options.paramFiles]);
  const toolchains = new ToolchainResolver(executor, (path) => local.file(path), cwd, options);
  const copies = new Copies({ ...sources, materializer, inputs, overwrite: options.overwrite, interrupt, emit });

  const halt = (): void => {
    stopper.abort();
    scheduler.halt();
  };
  if (interrupt.aborted) halt();
  interrupt.addEventListener("abort", halt);
  // A failed commit keeps its rows. The run's last commit tries them again, and reports the error if it fails too.
  store.commits.onFailure = halt;

  const rethrow = (thrown: unknown): Promise<never> => {
    const error = storeFault(store.root, thrown);
    if (error instanceof StoreError) halt();
    return Promise.reject(error);
  };
  // An outdated evaluation must not write files: the next evaluation may compute other contents for them.
  const unlessOutdated = <T>(write: () => Promise<T>): Promise<T> =>
    tasks.isOutdated ? Promise.reject(new StaleAnswer()) : write().catch(rethrow);
  const output = options.out && openRunOutput(options.out, options, copies, inputs, emit);
  const world: World = {
    runTask: (given) => {
      const request = withStage(given, options);
      for (const input of inputsOf(request.script)) inputs.use(input);
      return toolchains
        .find(request.settings)
        .then((toolchain) => tasks.answer(request, toolchain))
        .then((outputs) => {
          if (request.settings.keep) emit({ kind: "kept", hashes: hashesOf(outputs) });
          return outputs;
        })
        .catch(rethrow);
    },
    checkAhead: (needs) => toolchains.find(needs).catch(rethrow),
    load: (kind, text) => {
      const location = parseLocation(text, cwd);
      const place = location.kind === "url" ? location.url : location.path;
      const load = (): Promise<Content> =>
        inputs.load(kind, place, () => (location.kind === "url" ? urls : local)[kind](place).catch(rethrow));
      return output && location.kind === "local" ? output.load(place, load) : load();
    },
    read: (file) => {
      inputs.use(file);
      emit({ kind: "read", hash: file.hash });
      return materializer.read(file).catch(rethrow);
    },
    copy: (content, destination) => unlessOutdated(() => copies.copy(content, destination, "inputs")),
    commit: () => store.commits.flush().then(handleSignals, rethrow),
    notify: emit,
  };

  return {
    runId: recorder && store.owner,
    world,
    halt,
    secure: (contents) => materializer.ensure(filesToKeep(contents, options)).catch(rethrow),
    writeOut: (layout, row, stage) => unlessOutdated(() => present(output).write(layout, row, stage)),
    finishOut: async (unfinished) => output?.finish(unfinished).catch(rethrow),
    isOutdated: () => tasks.isOutdated,
    restart: () => {
      for (const part of [tasks, inputs, copies, output]) part?.restart();
      materializer.forget();
      emit({ kind: "restarted" });
    },
    finish: async (outcome, rows) => {
      interrupt.removeEventListener("abort", halt);
      emit({ kind: "superseded", tasks: tasks.superseded });
      if (outcome.state === "done" || outcome.state === "stopped") {
        const which = outcome.state === "stopped" ? " that --until needs" : "";
        for (const name of tasks.unusedForce)
          warn(`--force ${name} matches no task${which}${suggestion(name, tasks.names)}`);
      }
      try {
        await Promise.all([copies.removeOutdated(), attempts.close(), remote?.close(), urls.close(), sweeping]);
        await executor.close();
      } finally {
        recorder?.finish(outcome, rows);
        await store.close();
      }
    },
  };
}
