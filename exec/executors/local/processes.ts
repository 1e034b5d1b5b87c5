import { existsSync, openSync, readdirSync, readFileSync, readlinkSync, readSync, realpathSync } from "node:fs";
import { setImmediate, setTimeout } from "node:timers/promises";
import { quote } from "../bash.ts";

/** How to know one task's processes, also those that left its process group. */
export interface Family {
  /** The script's own id, once its launcher has told it. */
  readonly group: number | undefined;
  /** The launcher's id. */
  readonly session: number | undefined;
  /** The task's folder, which is in the environment that a daemon inherits. */
  readonly folder: string;
  readonly startedAt: number;
}

export const HAS_PROC = existsSync("/proc/self/environ");
const POLL_MS = 10;
/** A process in uninterruptible sleep can outlast SIGKILL. It will run no more of its code, so we stop waiting. */
const KILL_WAIT_MS = 5000;
/** Too short a time for process ids to wrap all the way around. */
const BRIEF_MS = 1000;
const FEW_IDS = 64;

/** Asks a task's processes to end, and resolves when they have or the time is up. */
export async function terminate(family: Family, graceMs: number): Promise<void> {
  const deadline = performance.now() + graceMs;
  let found = await signalFamily(family, "SIGTERM");
  await signalFamily(family, "SIGCONT");
  while (found && performance.now() < deadline) {
    await setTimeout(POLL_MS * 5);
    found = await signalFamily(family, 0);
  }
}

/** Kills a task's processes, and resolves when they are gone. */
export async function kill(family: Family): Promise<void> {
  const deadline = performance.now() + KILL_WAIT_MS;
  while ((await signalFamily(family, "SIGKILL")) && performance.now() < deadline) await setTimeout(POLL_MS);
}

/** Whether the task left no process at all: not even one that has shed its marks, and only works in its folder. */
export function isVacant(family: Family, path: string): boolean {
  const worksThere = (pid: number): boolean => {
    try {
      return `${readlinkSync(`/proc/${pid}/cwd`)}/`.startsWith(`${realpathSync.native(path)}/`);
    } catch {
      return false;
    }
  };
  const few = HAS_PROC ? fewCandidates(family) : undefined;
  return few?.every((pid) => !belongs(pid, family) && !worksThere(pid)) ?? false;
}

/** Shell code that kills whatever has inherited the path of a folder under `root`. */
export const killUnderCommand = (root: string): string =>
  `for found in $(printf '%s\\n' /proc/[0-9]*/environ | xargs grep -lsaF -- ${quote(`=${root}/`)}); do
    found=\${found%/*}; kill -KILL \${found##*/}
  done`;

/** True if there was a process to signal. */
async function signalFamily(family: Family, signal: NodeJS.Signals | 0): Promise<boolean> {
  if (!HAS_PROC) return family.group !== undefined && send(-family.group, signal);
  let found = false;
  let seen = 0;
  for (const pid of fewCandidates(family) ?? readdirSync("/proc").map(Number).filter(Number.isInteger)) {
    if (belongs(pid, family)) found = send(pid, signal) || found;
    if (++seen % FEW_IDS === 0) await setImmediate();
  }
  // Unlike the loop, this cannot be outrun by a process that keeps forking.
  if (found && signal === "SIGKILL" && family.group !== undefined) send(-family.group, signal);
  return found;
}

function send(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

/** Ids are handed out in order, so a brief task needs a look at only the few since its own, not at all of /proc. */
function fewCandidates({ group, startedAt }: Family): number[] | undefined {
  if (group !== undefined && performance.now() - startedAt < BRIEF_MS) {
    const count = newestPid() - group + 1;
    if (count > 0 && count <= FEW_IDS) {
      return Array.from({ length: count }, (_, index) => group + index).filter((pid) => existsSync(`/proc/${pid}`));
    }
  }
  return undefined;
}

let loadavg: number | undefined;
const buffer = Buffer.alloc(512);

/** The last field of /proc/loadavg. */
function newestPid(): number {
  try {
    loadavg ??= openSync("/proc/loadavg", "r");
    const text = buffer.toString("latin1", 0, readSync(loadavg, buffer, 0, buffer.length, 0));
    return Number(text.slice(text.lastIndexOf(" ")));
  } catch {
    return Number.NaN;
  }
}

function belongs(pid: number, { session, folder }: Family): boolean {
  if (pid === session) return false;
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
    const [state, , , itsSession] = stat.slice(stat.lastIndexOf(")") + 2).split(" ", 4);
    if (state === "Z") return false;
    return Number(itsSession) === session || readFileSync(`/proc/${pid}/environ`, "utf8").includes(`=${folder}/`);
  } catch {
    // It has ended, or is another user's.
    return false;
  }
}
