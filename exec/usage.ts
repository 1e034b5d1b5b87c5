/** What an executor measured of one attempt. Whatever could not be measured is left out, and is never 0. */
export interface Measures {
  /** From the script's start to its end, as `timeout` counts it. It includes a container's start, and no time in a queue. */
  readonly wallSeconds?: number;
  /** User and system time of all its processes. */
  readonly cpuSeconds?: number;
  /** The most that all its processes held at one time. A shared page counts once, and a cached file not at all. */
  readonly peakMemoryBytes?: number;
}

/** What one attempt used, and what it had been given. It is plain JSON data, and never part of a key or a digest. */
export interface Usage extends Measures {
  /** How long it took to put the inputs in the task's folder. */
  readonly stagingSeconds?: number;
  readonly reservedCpu: number;
  /** 0 if no particular amount was asked for. */
  readonly reservedMemoryBytes: number;
}

/** Rounds a measured time to milliseconds. One that was too short for the clock still took some time. */
export const roundSeconds = (seconds: number): number => Math.max(1, Math.round(seconds * 1000)) / 1000;
