/** How measures are shown. One that is not known is never shown as 0. */
import type { Usage } from "../../exec/usage.ts";
import { formatSize } from "../../util/words.ts";
import { formatDuration } from "./time.ts";

const UNKNOWN = "unknown";

export const showSeconds = (seconds: number | undefined): string =>
  seconds === undefined ? UNKNOWN : formatDuration(seconds * 1000);

export const showMemory = (bytes: number | undefined): string => (bytes === undefined ? UNKNOWN : formatSize(bytes));

export function showCores(cores: number | undefined): string {
  if (cores === undefined) return UNKNOWN;
  return cores < 0.05 ? "<0.1" : cores.toFixed(1);
}

/** `210 MiB of 1.0 GiB`, or only the first if nothing was reserved. */
export const ofReserved = (used: string, reserved: string | number | undefined): string =>
  reserved ? `${used} of ${reserved}` : used;

export const showUsage = (usage: Usage): string =>
  [
    `wall time ${showSeconds(usage.wallSeconds)}`,
    `cpu time ${showSeconds(usage.cpuSeconds)}`,
    `peak memory ${showMemory(usage.peakMemoryBytes)}`,
    `staging ${showSeconds(usage.stagingSeconds)}`,
  ].join(", ");

export const usageJson = (usage: Partial<Usage> = {}): object => ({
  wallSeconds: usage.wallSeconds ?? null,
  cpuSeconds: usage.cpuSeconds ?? null,
  peakMemoryBytes: usage.peakMemoryBytes ?? null,
  stagingSeconds: usage.stagingSeconds ?? null,
  reservedCpu: usage.reservedCpu ?? null,
  reservedMemoryBytes: usage.reservedMemoryBytes || null,
});
