import {
  closeSync,
  existsSync,
  lstatSync,
  mkdirSync,
  openSync,
  readdirSync,
  rmdirSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { basename, dirname } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import pLimit from "p-limit";
import { Cancelled, type TaskFailure } from "../../failure.ts";
import { removeTree } from "../../files/remove.ts";
import type { Place } from "../../task.ts";
import { requireProgram } from "../bash.ts";
import { writeBoundaryFiles } from "../boundary.ts";
import { machinePlace, ownEnvironment, wholeCpus } from "../environment.ts";
import type { Ended, Executor, ExecutorOptions, Job, Workspace } from "../executor.ts";
import { prepareFolder } from "../folder.ts";
import { RUNTIME_VIEW, writeWaitScript } from "../leftovers/notes.ts";
import { runCommand } from "../programs.ts";
import { Container } from "../runtimes/container.ts";
import { uniqueName } from "../runtimes/executor.ts";
import { prepareForRuntime, readNote } from "../runtimes/runtime.ts";
import { newToken } from "../token.ts";
import { batchScript, NOTES } from "./batch-script.ts";
import { linkHolderOf, plainPathOf } from "./node-link.ts";
import { Queue } from "./queue.ts";
import { type Submitted, watch } from "./watch.ts";

const DEFAULT_QUEUE_LIMIT = 100;
const SUBMISSION_TRIES = 6;
const BUSY = /temporarily|try again|unable to contact|MaxSubmit/i;

/** Each attempt has a folder of its own, `jobs/KEY/NAME`, since after a node fails its old process may still write. */
export class SlurmExecutor implements Executor {
  readonly queueLimit: number;
  readonly #queue: Queue;
  readonly #container: Container;
  /** Staging a job's inputs and submitting it. */
  readonly #submissions = pLimit(4);

  constructor(
    private readonly options: ExecutorOptions,
    private readonly workspace: Workspace,
  ) {
    this.queueLimit = options.slurm.maxQueued ?? DEFAULT_QUEUE_LIMIT;
    this.#queue = new Queue(workspace.warn);
    this.#container = new Container(options);
  }

  async place(image: string | undefined): Promise<Place> {
    for (const program of ["sbatch", "squeue", "scancel"]) requireProgram(program, "--executor slurm needs it");
    return image === undefined || this.options.ignoreImages ? machinePlace("host") : this.#container.place(image);
  }

  async run(job: Job, interrupt: AbortSignal): Promise<Ended> {
    const home = `${this.workspace.jobs}/${job.isReusable ? job.key : uniqueName()}`;
    const adopted = await adoptFrom(home);
    if (adopted) {
      const { ended, wasOver } = await this.#follow(job, adopted, interrupt);
      // A failure that nobody was there to see is tried again, like any failure of an earlier run.
      if (!ended.failure || !wasOver) return ended;
      await ended.discard();
    }
    const folder = `${home}/${uniqueName()}`;
    try {
      const submitted = await this.#submissions(() => this.#submit(job, folder, interrupt));
      return "kind" in submitted
        ? endedIn(job, folder, submitted)
        : (await this.#follow(job, submitted, interrupt)).ended;
    } catch (error) {
      await discard(folder).catch(() => {});
      throw error;
    }
  }

  async close(): Promise<void> {
    this.#queue.close();
  }

  async #follow(job: Job, submitted: Submitted, interrupt: AbortSignal): Promise<{ ended: Ended; wasOver: boolean }> {
    const { id, folder } = submitted;
    try {
      const { failure, wasOver } = await watch(this.#queue, job, submitted, interrupt);
      const isScripts = failure === undefined || failure.kind === "exit" || failure.kind === "signal";
      return {
        wasOver,
        ended: endedIn(
          job,
          folder,
          job.place.kind === "image" && isScripts ? this.#container.failure(job, folder, failure) : failure,
        ),
      };
    } catch (error) {
      await this.#queue.cancel(id);
      throw error;
    } finally {
      // Outputs are about to be moved out, after which the job must never be adopted.
      rmSync(`${folder}/${NOTES.id}`, { force: true });
    }
  }

  async #submit(job: Job, folder: string, interrupt: AbortSignal): Promise<Submitted | TaskFailure> {
    if (interrupt.aborted) throw new Cancelled();
    const [name, hasImage] = [basename(folder), job.place.kind === "image"];
    const plain = plainPathOf(folder);
    mkdirSync(dirname(folder), { recursive: true });
    const token = newToken();
    await prepareFolder(job, folder, hasImage ? RUNTIME_VIEW : { root: plain, token });
    if (hasImage) prepareForRuntime(folder);
    else writeWaitScript(folder);
    writeBoundaryFiles(folder);
    const container = hasImage
      ? {
          command: await this.#container.command({ job, folder: plain, name, interactive: false }),
          removal: this.#container.removal(name),
        }
      : undefined;
    writeFileSync(
      `${folder}/job`,
      batchScript({ job, folder, plain, token, passEnv: this.options.passEnv, container }),
    );

    for (let tries = 1; ; tries++) {
      if (interrupt.aborted) throw new Cancelled();
      const output = openSync(`${folder}/${NOTES.id}`, "w");
      const { ok, complaint } = await runCommand(this.#sbatch(job, folder), ownEnvironment(), output).finally(() =>
        closeSync(output),
      );
      const submitted = submittedIn(folder);
      if (ok && submitted) return submitted;
      if (tries === SUBMISSION_TRIES || !BUSY.test(complaint))
        return { kind: "refused", problem: complaint.replaceAll("sbatch: error: ", "Slurm: ") };
      await sleep(1000 * 2 ** tries, undefined, { signal: interrupt }).catch(() => {});
    }
  }

  #sbatch({ title, settings: { resources, timeoutSeconds } }: Job, folder: string): string[] {
    const { partition, account, args = [] } = this.options.slurm;
    const requests = {
      "job-name": `${basename(folder)}-${title.replace(/[^\w.-]+/g, "_").slice(0, 60)}`,
      "cpus-per-task": wholeCpus(resources),
      mem: resources.mem > 0 ? `${Math.ceil(resources.mem / 2 ** 20)}M` : undefined,
      time: timeoutSeconds && Math.ceil(timeoutSeconds / 60),
      partition,
      account,
      // Slurm takes % and \ in this path for patterns.
      output: /[%\\]/.test(folder) ? "/dev/null" : `${folder}/${NOTES.log}`,
    };
    const flags = Object.entries(requests).flatMap(([flag, value]) =>
      value === undefined ? [] : `--${flag}=${value}`,
    );
    // Without --no-requeue, Slurm would rerun a job by itself, in the same folder.
    return [
      "sbatch",
      "--nodes=1",
      "--ntasks=1",
      ...args,
      ...flags,
      "--parsable",
      "--no-requeue",
      "--export=ALL",
      "--chdir=/",
      `${folder}/job`,
    ];
  }
}

const endedIn = (job: Job, folder: string, failure: TaskFailure | undefined): Ended => ({
  folder,
  failure,
  isRooted: job.place.kind === "image",
  discard: () => discard(folder),
});

function submittedIn(folder: string): Submitted | undefined {
  const id = /^\d+/m.exec(readNote(`${folder}/${NOTES.id}`) ?? "")?.[0];
  return id === undefined ? undefined : { id, name: basename(folder), folder };
}

/** The job that a killed run left for this task. The caller holds the task's claim, so nobody else is using these. */
async function adoptFrom(home: string): Promise<Submitted | undefined> {
  const folders = existsSync(home) ? readdirSync(home).map((name) => `${home}/${name}`) : [];
  const adopted = folders.map(submittedIn).find(Boolean);
  for (const folder of folders) if (folder !== adopted?.folder) await removeTree(folder).catch(() => {});
  return adopted;
}

async function discard(folder: string): Promise<void> {
  // A job that ran on this machine, and was killed outright, has left its link.
  const holder = linkHolderOf(folder);
  if (lstatSync(holder, { throwIfNoEntry: false })?.uid === process.geteuid?.()) await removeTree(holder);
  await removeTree(folder);
  try {
    rmdirSync(dirname(folder));
  } catch {
    // The next attempt has its folder there.
  }
}
