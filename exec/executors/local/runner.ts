import { chmodSync, mkdirSync, mkdtempSync, realpathSync, statfsSync, statSync } from "node:fs";
import { join } from "node:path";
import { Cancelled, InputError, type TaskFailure } from "../../failure.ts";
import { isDiskFull, systemReason } from "../../files/errors.ts";
import { removeTree } from "../../files/remove.ts";
import type { Measures } from "../../usage.ts";
import { writeBoundaryFiles } from "../boundary.ts";
import type { Ended, Job, Mount, Workspace } from "../executor.ts";
import { prepareFolder, throwIfDiskFull } from "../folder.ts";
import { isPlainPath, STDERR } from "../layout.ts";
import { RUNTIME_VIEW, type TaskView, waitCommand, writeWaitScript } from "../leftovers/notes.ts";
import { Sampler } from "../measuring/sampler.ts";
import { newToken } from "../token.ts";
import { Launcher, type LauncherSetup } from "./launcher.ts";
import { hasLeftovers, kill, killByTokenCommand, leftNoProcess, type ProcessMarks, terminate } from "./processes.ts";
import { Reaper } from "./reaper.ts";
import { LINK_PLACES, ShortLink } from "./short-link.ts";
import { SpareFolders } from "./spare-folders.ts";
import { type Ending, TimeLimit } from "./time-limit.ts";

/** How long a task has between SIGTERM and SIGKILL. */
export const GRACE_SECONDS = 2;

/** The folder that holds the tasks' folders. */
export interface TasksRoot {
  /** Its real path. */
  readonly path: string;
  /** A path to it with no special characters. That is the real one if it can be, which no purge of /tmp can break. */
  readonly plain: string;
  /** A plain path to it that is as short as can be had. */
  readonly short: string;
  /** A task's token is this and then its id. */
  readonly tokenPrefix: string;
}

/** A task's folder on this machine. */
export interface TaskFolder {
  /** Its name among its siblings. */
  readonly id: number;
  readonly path: string;
  /** The same folder, by a path with no special characters. */
  readonly plain: string;
  readonly token: string;
  readonly root: TasksRoot;
}

/** What differs between tasks on the bare host and those in a runtime. */
export interface RunnerSetup {
  /** True if scripts see the folder's content at the root of their file system. */
  readonly isIsolated: boolean;
  launcher(root: TasksRoot): LauncherSetup;
}

/** Folders and processes for tasks on this machine, none of which outlive this process. */
export class LocalRunner {
  readonly reaper = new Reaper();
  readonly #idle: Launcher[] = [];
  #root: TasksRoot | undefined;
  #link: ShortLink | undefined;
  readonly #spares = new SpareFolders();
  /** The folders of tasks that left no process behind. */
  readonly #vacated = new WeakSet<TaskFolder>();
  readonly #sampler = new Sampler();
  readonly #measures = new WeakMap<TaskFolder, Measures>();
  #folders = 0;
  /** The mode that a new folder gets. */
  #folderMode = 0;
  /**
   * How often the disk was full when a task's folder was about to be removed. The removal makes room, and would hide the
   * full disk from another task that has just failed because of it.
   */
  #timesFull = 0;

  constructor(
    private readonly workspace: Workspace,
    private readonly setup: RunnerSetup,
  ) {}

  /** Prepares a folder for the job, and calls `attempt` there. If that throws, the folder is removed. */
  async run(
    job: Job,
    attempt: (folder: TaskFolder, mounts: readonly Mount[]) => Promise<TaskFailure | undefined>,
  ): Promise<Ended> {
    const folder = this.#nextFolder();
    const { isIsolated } = this.setup;
    try {
      const mounts = await prepareFolder(job, folder.path, this.#view(folder), this.#spares);
      const timesFull = this.#timesFull;
      const failure = await attempt(folder, mounts);
      if (failure && this.#timesFull > timesFull) throw Object.assign(new Error("no space left"), { code: "ENOSPC" });
      if (failure) throwIfDiskFull(folder.path);
      const isRecyclable = this.#vacated.has(folder) && !failure && !isIsolated;
      const discard = (): Promise<void> => {
        if (statfsSync(folder.root.path).bavail === 0) this.#timesFull++;
        return isRecyclable ? this.#spares.giveBack(folder.path, this.#folderMode) : removeTree(folder.path);
      };
      const measures = this.#measures.get(folder) ?? {};
      return { folder: folder.path, failure, measures, isIsolated, isRemote: false, isAdopted: false, discard };
    } catch (error) {
      if (error instanceof Cancelled) await job.interrupted?.(folder.path);
      await removeTree(folder.path);
      throw error;
    }
  }

  /** Prepares a folder for the job, and removes it when `use` ends. For `millrace shell`. */
  async withFolder<T>(job: Job, use: (folder: TaskFolder, mounts: readonly Mount[]) => Promise<T>): Promise<T> {
    const folder = this.#nextFolder();
    try {
      const mounts = await prepareFolder(job, folder.path, this.#view(folder));
      job.started(folder.path);
      return await use(folder, mounts);
    } finally {
      await removeTree(folder.path);
    }
  }

  /**
   * Runs shell code as the job's process, and then waits for background processes that may still write an output, all
   * within the job's time limit. No process of the job's is left afterwards.
   */
  async execute(
    job: Job,
    folder: TaskFolder,
    command: string,
    interrupt: AbortSignal,
  ): Promise<TaskFailure | undefined> {
    if (interrupt.aborted) throw new Cancelled();
    const { isIsolated } = this.setup;
    const launcher = this.#takeLauncher(folder.root);
    const limit = new TimeLimit(job.settings.timeout);
    const startedAt = performance.now();
    const token = isIsolated ? undefined : folder.token;
    const measuring = this.#sampler.begin({ launcher, folder: folder.plain, token });
    const running = limit.run(launcher, command, interrupt);
    job.started(folder.path);

    let ending = await running;
    measuring.scriptEnded();
    const marks: ProcessMarks = {
      group: launcher.group,
      session: launcher.session,
      token: folder.token,
      // An engine's long-lived helpers may inherit the log, and are not the task's.
      stderr: isIsolated ? undefined : `${folder.path}/${STDERR}`,
      startedAt,
    };
    let allExited = !isCutShort(ending) && leftNoProcess(marks, folder.path);
    if (allExited) this.#vacated.add(folder);
    // In a container or the sandbox, the wrapper has done the waiting.
    if (!allExited && ending === undefined && !isIsolated) {
      allExited = !(await hasLeftovers(marks));
      if (!allExited) {
        const wait = `exec ${waitCommand(this.#view(folder), String(marks.group))}`;
        ending = prepareToWait(folder) ?? (await limit.run(launcher, wait, interrupt));
      }
    }
    this.#measures.set(folder, await measuring.end(limit.wallSeconds));
    if (isCutShort(ending)) {
      await terminate(marks, GRACE_SECONDS * 1000);
      launcher.kill();
    }
    if (!allExited) await kill(marks);
    if (launcher.alive && folder.root === this.#root) this.#idle.push(launcher);
    else launcher.kill();
    if (ending === "interrupted") throw new Cancelled();
    return ending;
  }

  async close(): Promise<void> {
    this.#dropRoot();
    this.#sampler.close();
    await this.reaper.close();
  }

  #view({ plain, token }: TaskFolder): TaskView {
    return this.setup.isIsolated ? RUNTIME_VIEW : { root: plain, token };
  }

  #takeLauncher(root: TasksRoot): Launcher {
    const idle = root === this.#root ? this.#idle : [];
    for (let launcher = idle.pop(); launcher; launcher = idle.pop()) if (launcher.alive) return launcher;
    return new Launcher(this.setup.launcher(root), this.reaper);
  }

  #nextFolder(): TaskFolder {
    if (this.#link && !this.#link.restore()) this.#dropRoot();
    this.#root ??= this.#makeRoot();
    const root = this.#root;
    const id = this.#folders++;
    return { id, path: `${root.path}/${id}`, plain: `${root.plain}/${id}`, token: `${root.tokenPrefix}${id}`, root };
  }

  #makeRoot(): TasksRoot {
    const path = realpathSync(mkdtempSync(join(this.workspace.scratch(), "tasks-")));
    // `mkdtemp` ignores the umask, and a group that shares the store must be able to read logs and clear up here.
    chmodSync(path, statSync(this.workspace.scratch()).mode);
    mkdirSync(`${path}/probe`);
    this.#folderMode = statSync(`${path}/probe`).mode;
    writeBoundaryFiles(path);
    const tokenPrefix = `${newToken()}-`;
    this.reaper.onExit(killByTokenCommand(tokenPrefix));
    const isPlain = isPlainPath(path);
    if (!isPlain || !this.setup.isIsolated) this.#link = ShortLink.create(path, this.reaper);
    if (!isPlain && !this.#link) {
      throw new InputError(
        `the store's path has special characters, so tasks need a link to it, and none of ${LINK_PLACES.join(", ")} can be written to; set TMPDIR to a short path that can, or use --store`,
      );
    }
    const short = this.#link?.path ?? path;
    return { path, plain: isPlain ? path : short, short, tokenPrefix };
  }

  /** Launchers know the root's paths, so they go with it. */
  #dropRoot(): void {
    for (const launcher of this.#idle.splice(0)) launcher.kill();
    this.#link?.close();
    this.#link = undefined;
    this.#root = undefined;
  }
}

const isCutShort = (ending: Ending): boolean => ending === "interrupted" || ending?.kind === "timeout";

/** Gives a failure if the script has removed or locked its own folder. */
function prepareToWait({ path }: TaskFolder): TaskFailure | undefined {
  try {
    writeWaitScript(path);
    return undefined;
  } catch (error) {
    if (isDiskFull(error)) throw error;
    return { kind: "refused", problem: `it left processes running, and its folder unusable: ${systemReason(error)}` };
  }
}
