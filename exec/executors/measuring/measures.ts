/** Turns the sampler's figures and the kernel's own account of processor time into measures that can be trusted. */
import { type Measures, roundSeconds } from "../../usage.ts";

/** The unit of times in /proc, on every architecture that Node runs on. */
const TICKS_PER_SECOND = 100;
const PAGE_BYTES = 4096;
/** Too little work to hide a peak that matters. */
const NEGLIGIBLE = { cpuSeconds: 0.05, bytes: 32 * 2 ** 20 };
/** A task that was seen to hold much memory takes time to free it, and no sample sees that. */
const WINDING_UP_SECONDS = 1;
/** Where brief commands keep coming, as in a loop, those that samples caught stand for the rest. */
const MISSES_OF_A_LOOP = 20;

/** Filling memory takes both processor time and page faults, which the kernel counts even for the briefest process. */
export interface Work {
  readonly cpuSeconds: number;
  readonly faults: number;
}

/** What the sampler knows of a task so far. */
export interface Sampled {
  readonly id: number;
  readonly ageSeconds: number;
  readonly peakBytes: number;
  /** Of all processes, with the children that they have waited for. */
  readonly total: Work;
  /** Only that of processes up to their last sample, for which their memory is therefore known. */
  readonly seen: Work;
  /** How many samples found that some work had gone unseen since the one before. */
  readonly misses: number;
}

/** Reads a line that the sampler printed. */
export function parseSample(line: string): Sampled | undefined {
  if (!/^\d+( \d+){7}$/.test(line)) return undefined;
  const [id = 0, ageMs = 0, peakKb = 0, ticks = 0, seenTicks = 0, faults = 0, seenFaults = 0, misses = 0] = line
    .split(" ")
    .map(Number);
  return {
    id,
    ageSeconds: ageMs / 1000,
    peakBytes: peakKb * 1024,
    total: { cpuSeconds: Math.max(ticks, seenTicks) / TICKS_PER_SECOND, faults },
    seen: { cpuSeconds: seenTicks / TICKS_PER_SECOND, faults: seenFaults },
    misses,
  };
}

/** The page faults of the children that a process has waited for, from its /proc/PID/stat. */
export const parseChildFaults = (stat = ""): number => Number(stat.slice(stat.lastIndexOf(")") + 2).split(" ")[8]) || 0;

const TIMES = /^(\d+)m(\d+)\D(\d{3})s (\d+)m(\d+)\D(\d{3})s$/;

/** The user and system time in a line of bash's `times`, whose second line is for the children that it has waited for. */
export function parseTimes(line: string | undefined): number | undefined {
  const match = TIMES.exec(line ?? "");
  if (!match) return undefined;
  const secondsAt = (at: number): number => Number(match[at]) * 60 + Number(`${match[at + 1]}.${match[at + 2]}`);
  return secondsAt(1) + secondsAt(4);
}

export interface Observations {
  readonly wallSeconds: number | undefined;
  /** By the kernel's account, of the script and all that it waited for. Undefined if its parent was killed too. */
  readonly waited: Work | undefined;
  readonly sampled: Sampled | undefined;
}

export function measuresOf({ wallSeconds, waited, sampled }: Observations): Measures {
  // The kernel's account lacks daemons, and the sampler's lacks the last moments.
  const cpuSeconds = Math.max(waited?.cpuSeconds ?? 0, sampled?.total.cpuSeconds ?? 0);
  const faults = Math.max(waited?.faults ?? 0, sampled?.total.faults ?? 0);
  return {
    wallSeconds: wallSeconds === undefined ? undefined : roundSeconds(wallSeconds),
    cpuSeconds: waited || cpuSeconds > 0 ? roundSeconds(cpuSeconds) : undefined,
    peakMemoryBytes: sampled?.peakBytes && sawEnough(sampled, { cpuSeconds, faults }) ? sampled.peakBytes : undefined,
  };
}

/**
 * False if so much work went unseen that the true peak may be far higher, as when a program came and went between two
 * samples. Faults tell that best, but huge pages take few of them, so processor time is asked too.
 */
function sawEnough({ peakBytes, seen, misses }: Sampled, total: Work): boolean {
  if (misses >= MISSES_OF_A_LOOP) return true;
  const unseenBytes = (total.faults - seen.faults) * PAGE_BYTES;
  // A program that keeps freeing and filling memory has many faults after its last sample too.
  const allowedBytes = Math.max(NEGLIGIBLE.bytes, peakBytes / 8, (seen.faults * PAGE_BYTES) / 8);
  const unseenSeconds = total.cpuSeconds - seen.cpuSeconds;
  const allowedSeconds = peakBytes > NEGLIGIBLE.bytes ? WINDING_UP_SECONDS : NEGLIGIBLE.cpuSeconds;
  return unseenBytes <= allowedBytes && unseenSeconds <= Math.max(allowedSeconds, seen.cpuSeconds);
}
