/** Slurm, driven through its commands. None of those used here needs the accounting database. */

import type { SlurmOptions } from "../../run-options.ts";
import { clientEnvironment, environmentWithout, wholeCpus } from "../environment.ts";
import { readNote } from "../folder.ts";
import { runCommand } from "../run-command.ts";
import {
  type BatchScheduler,
  type Complaint,
  FORGOTTEN,
  type JobPhase,
  type ListedJob,
  type Rejection,
  type Submission,
  type Submitted,
} from "./scheduler.ts";

/** A job in any other state has not ended. */
const FINAL_STATES = new Map<string, JobPhase>([
  ["COMPLETED", "completed"],
  ["FAILED", "failed"],
  ["OUT_OF_MEMORY", "out-of-memory"],
  ["TIMEOUT", "timeout"],
  ["DEADLINE", "timeout"],
  ["CANCELLED", "cancelled"],
  ["NODE_FAIL", "lost"],
  ["BOOT_FAIL", "lost"],
  ["PREEMPTED", "lost"],
]);

const TEMPORARY_REJECTION = /temporarily|try again|unable to contact|MaxSubmit/i;
const MAX_TITLE_LENGTH = 60;

export class Slurm implements BatchScheduler {
  readonly programs = { submit: "sbatch", list: "squeue", cancel: "scancel" };
  readonly queueNoun = "partition";
  readonly maxQueued: number | undefined;

  constructor(private readonly options: SlurmOptions) {
    this.maxQueued = options.maxQueued;
  }

  async submit(submission: Submission): Promise<{ readonly id: string } | Rejection> {
    const { ok, complaint } = await runCommand(this.#sbatch(submission), clientEnvironment(), submission.receipt);
    const receipt = ok ? readNote(submission.receipt) : undefined;
    const id = receipt === undefined ? undefined : this.parseReceipt(receipt);
    if (id !== undefined) return { id };
    return {
      complaint: complaint.replaceAll("sbatch: error: ", "Slurm: "),
      isTemporary: TEMPORARY_REJECTION.test(complaint),
    };
  }

  parseReceipt(text: string): string | undefined {
    return /^\d+/m.exec(text)?.[0];
  }

  async list(): Promise<readonly ListedJob[] | Complaint> {
    const { ok, stdout, complaint } = await runCommand(
      ["squeue", "--noheader", "--all", "--states=all", `--user=${process.getuid?.()}`, "--format=%i %T %j"],
      // A user's SQUEUE_PARTITION and the like would hide jobs.
      environmentWithout(/^SQUEUE_/),
    );
    if (!ok) return { complaint };
    return stdout.split("\n").flatMap((line) => {
      const [id, state, name] = line.split(" ");
      return id && state && name ? { id, state, name } : [];
    });
  }

  async lookUp({ id, name }: Submitted): Promise<string | undefined> {
    const { ok, stdout, complaint } = await runCommand(["scontrol", "--oneliner", "show", "job", id]);
    if (!ok) return /invalid job id/i.test(complaint) ? FORGOTTEN : undefined;
    return stdout.includes(`JobName=${name}`) ? /JobState=(\w+)/.exec(stdout)?.[1] : FORGOTTEN;
  }

  async cancel(ids: readonly string[]): Promise<Complaint | undefined> {
    const { ok, complaint } = await runCommand(["scancel", "--quiet", ...ids]);
    return ok ? undefined : { complaint };
  }

  classify(state: string): JobPhase {
    return FINAL_STATES.get(state) ?? "active";
  }

  findMemoryKill(log: string): { readonly limit: number } | undefined {
    if (!/exceeded .*memory limit|oom.kill/i.test(log)) return undefined;
    return { limit: Number(/memory limit \(\d+ > (\d+)\)/.exec(log)?.[1] ?? 0) };
  }

  #sbatch({ job, name, script, log }: Submission): string[] {
    const { settings } = job;
    const { partition, account, args = [] } = this.options;
    const requests = {
      "job-name": `${name}-${job.title.replace(/[^\w.-]+/g, "_").slice(0, MAX_TITLE_LENGTH)}`,
      "cpus-per-task": wholeCpus(settings),
      mem: settings.mem > 0 ? `${Math.ceil(settings.mem / 2 ** 20)}M` : undefined,
      time: settings.timeout && Math.ceil(settings.timeout / 60),
      partition,
      account,
      // Slurm takes % and \ in this path for patterns.
      output: /[%\\]/.test(log) ? "/dev/null" : log,
    };
    const flags = Object.entries(requests).flatMap(([flag, value]) =>
      value === undefined ? [] : `--${flag}=${value}`,
    );
    // A later flag wins, so the user's `args` can change the first two and none of the others.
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
      script,
    ];
  }
}
