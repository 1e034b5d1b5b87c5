/** Finds and ends the processes of a task on this machine. */
import { existsSync, openSync, readdirSync, readFileSync, readlinkSync, readSync, realpathSync } from "node:fs";
import { setImmediate, setTimeout } from "node:timers/promises";
import { isInside } from "../../files/location.ts";
import { hasToken, TOKEN_NAME } from "../token.ts";

/** How to know one task's processes, also those that left its process group. */
export interface ProcessMarks {
  /** The script's own id, once its launcher has told it. */
  readonly group: number | undefined;
  /** The launcher's id. */
  readonly session: number | undefined;
  /** What a daemon inherits in its environment. */
  readonly token: string;
  /** The real path of the task's log, which a daemon that clears its environment still has as its stderr. */
  readonly stderr: string | undefined;
  readonly startedAt: number;
}

export const HAS_PROC = existsSync("/proc/self/environ");
const POLL_MS = 10;
/** A process in uninterruptible sleep can outlast SIGKILL. It will run no more of its code, so we stop waiting. */
const KILL_WAIT_MS = 5000;
/** Too short a time for process ids to wrap all the way around. */
const BRIEF_MS = 1000;
const FEW_IDS = 64;
const MAX_PASSES = 5;

/** Asks a task's processes to end, and resolves when they have or the time is up. */
export async function terminate(marks: ProcessMarks, graceMs: number): Promise<void> {
  const deadline = performance.now() + graceMs;
  let found = await signalAll(marks, "SIGTERM");
  await signalAll(marks, "SIGCONT");
  while (found && performance.now() < deadline) {
    await setTimeout(POLL_MS * 5);
    found = await signalAll(marks, 0);
  }
}

/** Kills a task's processes, and resolves when they are gone. */
export async function kill(marks: ProcessMarks): Promise<void> {
  const deadline = performance.now() + KILL_WAIT_MS;
  while ((await signalAll(marks, "SIGKILL")) && performance.now() < deadline) await setTimeout(POLL_MS);
}

/**
 * True only if it is certain that the task left no process: not even one that has none of its marks, and only has its
 * working directory in the task's folder. That is checked only for a brief task, for which it is cheap.
 */
export function leftNoProcess(marks: ProcessMarks, path: string): boolean {
  const worksThere = (pid: number): boolean => {
    try {
      return isInside(readlinkSync(`/proc/${pid}/cwd`), realpathSync.native(path));
    } catch {
      return false;
    }
  };
  if (!HAS_PROC || !fewIds(marks)) return false;
  for (const pid of candidates(marks)) if (belongs(pid, marks) || worksThere(pid)) return false;
  return true;
}

/** Whether any of a task's processes is left. */
export const hasLeftovers = (marks: ProcessMarks): Promise<boolean> => signalAll(marks, 0);

/** Shell code that kills every process with a token that starts with `prefix`, also those that they start meanwhile. */
export const killByTokenCommand = (prefix: string): string =>
  `for pass in {1..${MAX_PASSES}}; do
    found=$(printf '%s\\n' /proc/[0-9]*/environ | xargs grep -lszE '^${TOKEN_NAME}=(.* )?${prefix}')
    [[ $found ]] || break
    kill -KILL \${found//[^0-9]/ }
  done`;

/** True if there was a process to signal. */
async function signalAll(marks: ProcessMarks, signal: NodeJS.Signals | 0): Promise<boolean> {
  if (!HAS_PROC) return marks.group !== undefined && send(-marks.group, signal);
  let found = false;
  let seen = 0;
  for (const pid of candidates(marks)) {
    if (belongs(pid, marks)) {
      // Unlike the loop, a signal to the group cannot be outrun by a process that keeps forking. The group's id is
      // known to be still the task's only while it has a member.
      const isInGroup = signal === "SIGKILL" && marks.group !== undefined && statOf(pid)?.group === marks.group;
      found = send(isInGroup ? -marks.group : pid, signal) || found;
    }
    if (++seen % FEW_IDS === 0) await setImmediate();
  }
  return found;
}

function send(pid: number, signal: NodeJS.Signals | 0): boolean {
  try {
    return process.kill(pid, signal);
  } catch {
    return false;
  }
}

/** The processes that may be the task's. One may fork and exit while they are looked at, so new ids are added. */
function* candidates(marks: ProcessMarks): Generator<number> {
  let newest = newestPid();
  yield* fewIds(marks)?.filter(exists) ?? readdirSync("/proc").map(Number).filter(Number.isInteger);
  for (let pass = 0; pass < MAX_PASSES; pass++) {
    const first = newest + 1;
    newest = newestPid();
    if (!(newest >= first)) return;
    yield* idsBetween(first, newest).filter(exists);
  }
}

/** Ids are handed out in order, so a brief task needs a look at only the few since its own, not at all of /proc. */
function fewIds({ group, startedAt }: ProcessMarks): number[] | undefined {
  if (group === undefined || performance.now() - startedAt >= BRIEF_MS) return undefined;
  const newest = newestPid();
  return newest >= group && newest - group < FEW_IDS ? idsBetween(group, newest) : undefined;
}

const idsBetween = (first: number, last: number): number[] =>
  Array.from({ length: last - first + 1 }, (_, index) => first + index);

const exists = (pid: number): boolean => existsSync(`/proc/${pid}`);

let loadavg: number | undefined;
const buffer = Buffer.alloc(512);

/** The last field of /proc/loadavg. */
export function newestPid(): number {
  try {
    loadavg ??= openSync("/proc/loadavg", "r");
    const text = buffer.toString("latin1", 0, readSync(loadavg, buffer, 0, buffer.length, 0));
    return Number(text.slice(text.lastIndexOf(" ")));
  } catch {
    return Number.NaN;
  }
}

/** Undefined if the process has ended. */
function statOf(pid: number): { readonly group: number; readonly session: number } | undefined {
  try {
    const stat = readFileSync(`/proc/${pid}/stat`, "utf8");
    const [state, , group, session] = stat.slice(stat.lastIndexOf(")") + 2).split(" ", 4);
    return state === "Z" ? undefined : { group: Number(group), session: Number(session) };
  } catch {
    return undefined;
  }
}

function belongs(pid: number, { session, token, stderr }: ProcessMarks): boolean {
  const stat = pid === session ? undefined : statOf(pid);
  if (!stat) return false;
  if (stat.session === session) return true;
  try {
    if (hasToken(readFileSync(`/proc/${pid}/environ`, "latin1"), token)) return true;
    return stderr !== undefined && readlinkSync(`/proc/${pid}/fd/2`) === stderr;
  } catch {
    // It has ended, or is another user's.
    return false;
  }
}
