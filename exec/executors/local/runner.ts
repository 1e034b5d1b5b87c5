import { mkdirSync, mkdtempSync, statfsSync, statSync, symlinkSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { type TaskFailure, Withheld } from "../../failure.ts";
import { removeTree } from "../../files/remove.ts";
import { quote } from "../bash.ts";
import type { Ended, Job, Workspace } from "../executor.ts";
import { checkRoom, prepareFolder } from "../folder.ts";
import { Launcher, type LauncherSetup } from "./launcher.ts";
import { type Family, isVacant, kill, killUnderCommand, terminate } from "./processes.ts";
import { SpareFolders } from "./spare-folders.ts";
import { Warden } from "./warden.ts";

/** How long a task has between SIGTERM and SIGKILL. */
export const GRACE_SECONDS = 2;
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export const isPlainPath = (path: string): boolean => /^\/[\w./-]*$/.test(path);

/** A task's folder on this machine. */
export interface TaskFolder {
  /** Its name among its siblings. */
  readonly id: number;
  readonly path: string;
  /** The same folder, by a path with no special characters. */
  readonly plain: string;
}

/** What sets one local executor apart. */
export interface LocalStyle {
  /** True if scripts see the folder's content at the root of their file system. */
  readonly rooted: boolean;
  /** `root` is the plain path of the folder that holds the tasks' folders. */
  launcher(root: string): LauncherSetup;
}

/** Folders and processes for tasks on this machine, none of which outlive this process. */
export class LocalRunner {
  readonly warden = new Warden();
  readonly #idle: Launcher[] = [];
  #root: { readonly path: string; readonly plain: string } | undefined;
  readonly #spares = new SpareFolders();
  /** The folders of tasks that left no process behind. */
  readonly #vacated = new WeakSet<TaskFolder>();
  #folders = 0;
  #folderMode = 0;
  /** Clearing one task's folder can make room just after another has failed for want of it, and hide the cause. */
  #timesFull = 0;

  constructor(
    private readonly workspace: Workspace,
    private readonly style: LocalStyle,
  ) {}

  /** Prepares a folder for the job, and keeps it only if `attempt` comes to an end there. */
  async run(job: Job, attempt: (folder: TaskFolder) => Promise<TaskFailure | undefined>): Promise<Ended> {
    const folder = this.#nextFolder();
    const { rooted } = this.style;
    try {
      await prepareFolder(job, folder.path, rooted ? "" : folder.plain, this.#spares);
      const timesFull = this.#timesFull;
      const failure = await attempt(folder);
      if (failure && this.#timesFull > timesFull) throw Object.assign(new Error("no space left"), { code: "ENOSPC" });
      if (failure) checkRoom(folder.path);
      const isReusable = this.#vacated.has(folder) && !failure && !rooted;
      const discard = (): Promise<void> => {
        if (statfsSync(this.#rootFolder().path).bavail === 0) this.#timesFull++;
        return isReusable ? this.#spares.giveBack(folder.path, this.#folderMode) : removeTree(folder.path);
      };
      return { folder: folder.path, failure, isRooted: rooted, discard };
    } catch (error) {
      await removeTree(folder.path);
      throw error;
    }
  }

  /** Prepares a folder for the job, for as long as somebody looks around in it. */
  async visit<T>(job: Job, look: (folder: TaskFolder) => Promise<T>): Promise<T> {
    const folder = this.#nextFolder();
    try {
      await prepareFolder(job, folder.path, this.style.rooted ? "" : folder.plain);
      job.started(folder.path);
      return await look(folder);
    } finally {
      await removeTree(folder.path);
    }
  }

  /** Runs shell code as the job's process, within its time limit. Nothing that it starts is left afterwards. */
  async execute(job: Job, folder: TaskFolder, order: string, interrupt: AbortSignal): Promise<TaskFailure | undefined> {
    if (interrupt.aborted) throw new Withheld("halted");
    const launcher = this.#takeLauncher();
    const startedAt = performance.now();
    const family = (): Family => ({
      group: launcher.group,
      session: launcher.session,
      folder: folder.plain,
      startedAt,
    });
    const running = launcher.run(order);
    job.started(folder.path);

    const ending = await firstOf(running, job.timeoutSeconds, interrupt);
    const cutShort = ending === "halted" || ending?.kind === "timeout";
    if (cutShort) {
      await terminate(family(), GRACE_SECONDS * 1000);
      launcher.kill();
    }
    if (isVacant(family(), folder.path)) this.#vacated.add(folder);
    else await kill(family());
    if (launcher.alive) this.#idle.push(launcher);
    if (ending === "halted") throw new Withheld("halted");
    return ending;
  }

  async close(): Promise<void> {
    for (const launcher of this.#idle.splice(0)) launcher.kill();
    await this.warden.close();
  }

  #takeLauncher(): Launcher {
    for (let launcher = this.#idle.pop(); launcher; launcher = this.#idle.pop()) if (launcher.alive) return launcher;
    return new Launcher(this.style.launcher(this.#rootFolder().plain), this.warden);
  }

  #nextFolder(): TaskFolder {
    const { path, plain } = this.#rootFolder();
    const id = this.#folders++;
    return { id, path: `${path}/${id}`, plain: `${plain}/${id}` };
  }

  #rootFolder(): { readonly path: string; readonly plain: string } {
    if (this.#root) return this.#root;
    const path = mkdtempSync(join(this.workspace.scratch(), "tasks-"));
    mkdirSync(`${path}/probe`);
    this.#folderMode = statSync(`${path}/probe`).mode;
    this.#root = { path, plain: isPlainPath(path) ? path : this.#alias(path) };
    this.warden.entrust(killUnderCommand(this.#root.plain));
    return this.#root;
  }

  #alias(path: string): string {
    const holder = mkdtempSync(join(isPlainPath(tmpdir()) ? tmpdir() : "/tmp", "millrace-"));
    this.warden.entrust(`rm -rf -- ${quote(holder)}`);
    symlinkSync(path, `${holder}/tasks`);
    return `${holder}/tasks`;
  }
}

/** What to do on each interrupt. One listener serves all tasks: adding one takes time in step with their number. */
const interruptHandlers = new WeakMap<AbortSignal, Set<() => void>>();

function handlersOf(interrupt: AbortSignal): Set<() => void> {
  const known = interruptHandlers.get(interrupt);
  if (known) return known;
  const handlers = new Set<() => void>();
  interruptHandlers.set(interrupt, handlers);
  interrupt.addEventListener("abort", () => {
    for (const handler of handlers) handler();
  });
  return handlers;
}

type Ending = TaskFailure | "halted" | undefined;

function firstOf(running: Promise<Ending>, seconds: number | undefined, interrupt: AbortSignal): Promise<Ending> {
  return new Promise((resolve) => {
    const handlers = handlersOf(interrupt);
    const halt = (): void => end("halted");
    const end = (ending: Ending): void => {
      clearTimeout(timer);
      handlers.delete(halt);
      resolve(ending);
    };
    const timer =
      seconds === undefined
        ? undefined
        : setTimeout(() => end({ kind: "timeout", seconds }), Math.min(seconds * 1000, LONGEST_TIMER_MS));
    handlers.add(halt);
    if (interrupt.aborted) halt();
    void running.then(end);
  });
}
