import { setTimeout as sleep } from "node:timers/promises";
import { passedVariables, type Variables } from "../environment.ts";
import { runCommand } from "../programs.ts";

const QUICKEST_MS = 250;
const SLOWEST_MS = 10_000;
const CANCELS_AT_ONCE = 500;

export interface Listed {
  readonly name: string;
  /** Such as `RUNNING`. */
  readonly state: string;
}

/** Slurm's queue, as seen by one poll for all jobs. It needs no accounting database. */
export class Queue {
  #poll: Promise<ReadonlyMap<string, Listed> | undefined> | undefined;
  #quietSince = performance.now();
  #lastListing = "";
  #failures = 0;
  #doomed: string[] = [];
  #cancelling: Promise<unknown> | undefined;
  readonly #waking = new AbortController();

  constructor(private readonly warn: (message: string) => void) {}

  /** The next listing, by job id. Undefined if Slurm did not answer. */
  next(): Promise<ReadonlyMap<string, Listed> | undefined> {
    this.#poll ??= this.#list().finally(() => {
      this.#poll = undefined;
    });
    return this.#poll;
  }

  /** Asked about one job, the controller is sure where a listing is not. Undefined if it did not answer. */
  async stateOf(id: string, name: string): Promise<string | undefined> {
    const { ok, stdout, complaint } = await runCommand(["scontrol", "--oneliner", "show", "job", id]);
    if (!ok) return /invalid job id/i.test(complaint) ? "FORGOTTEN" : undefined;
    return stdout.includes(`JobName=${name}`) ? /JobState=(\w+)/.exec(stdout)?.[1] : "FORGOTTEN";
  }

  /** Jobs that are cancelled in the same moment share a call. */
  async cancel(id: string): Promise<void> {
    this.#doomed.push(id);
    this.#cancelling ??= sleep(10).then(async () => {
      const ids = this.#doomed.splice(0);
      this.#cancelling = undefined;
      for (let at = 0; at < ids.length; at += CANCELS_AT_ONCE) {
        const { ok, complaint } = await runCommand(["scancel", "--quiet", ...ids.slice(at, at + CANCELS_AT_ONCE)]);
        if (!ok) this.warn(`scancel failed, so jobs may still run: ${complaint}`);
      }
    });
    await this.#cancelling;
  }

  close(): void {
    this.#waking.abort();
  }

  /** The longer nothing has changed, the less often the controller is asked. */
  async #list(): Promise<ReadonlyMap<string, Listed> | undefined> {
    const pause = Math.min(SLOWEST_MS, QUICKEST_MS + (performance.now() - this.#quietSince) / 10);
    await sleep(pause, undefined, { signal: this.#waking.signal }).catch(() => {});
    if (this.#waking.signal.aborted) return undefined;
    const { ok, stdout, complaint } = await runCommand(
      ["squeue", "--noheader", "--all", "--states=all", `--user=${process.getuid?.()}`, "--format=%i %T %j"],
      withoutFilters(),
    );
    if (!ok && ++this.#failures === 3) this.warn(`squeue does not answer (${complaint}); still waiting for the jobs`);
    if (!ok) return undefined;
    if (stdout !== this.#lastListing) this.#quietSince = performance.now();
    this.#lastListing = stdout;
    return new Map(
      stdout
        .split("\n")
        .map((line) => line.split(" "))
        .map(([id = "", state = "", name = ""]) => [id, { state, name }]),
    );
  }
}

/** A user's `SQUEUE_PARTITION` and the like would hide jobs. */
const withoutFilters = (): Variables =>
  passedVariables(Object.keys(process.env).filter((name) => !name.startsWith("SQUEUE_")));
