/** Measures that are taken where Node is not: in a container or the sandbox, and on a cluster's node. */
import { writeFileSync } from "node:fs";
import type { Measures } from "../../usage.ts";
import { readNote } from "../folder.ts";
import { NOTES_FOLDER } from "../layout.ts";
import { measuresOf, parseChildFaults, parseSample, parseTimes, type Work } from "./measures.ts";
import { SAMPLER_SCRIPT, type SampledTask, taskWords } from "./sampler-script.ts";

const WRAPPER_ACCOUNT = "account";
/** These lie beside the other files of a batch job. */
const SAMPLER = "job-sampler";
const SAMPLES = "job-samples";
const JOB_ACCOUNT = "job-account";

const linesOf = (path: string): string[] => readNote(path)?.split("\n") ?? [];

/** Shell code that appends the kernel's account of this shell's children: two lines of `times`, its stat and the clock. */
const accountCode = (path: string): string =>
  `{ times; for millrace_file in $$/stat uptime; do read -r millrace_line </proc/$millrace_file; echo "$millrace_line"; done; } 2>/dev/null >>${path}`;
const ACCOUNT_LINES = 4;

function parseAccount([, times, stat, uptime]: readonly string[]): (Work & { readonly clock: number }) | undefined {
  const cpuSeconds = parseTimes(times);
  if (cpuSeconds === undefined) return undefined;
  return { cpuSeconds, faults: parseChildFaults(stat), clock: Number.parseFloat(uptime ?? "") };
}

/** Code for a runtime's wrapper, once the script has ended. Outside, only the work of the engine's client is known. */
export const noteWorkCode = (notes: string): string => accountCode(`${notes}/${WRAPPER_ACCOUNT}`);

/** The work of a script that ran in a container or the sandbox. */
export const notedWork = (folder: string): Work | undefined =>
  parseAccount(linesOf(`${folder}/${NOTES_FOLDER}/${WRAPPER_ACCOUNT}`));

/** Code for a job script, to run before the script, after it, and after the wait for what it left running. */
export const NOTE_JOB_ACCOUNT = accountCode(JOB_ACCOUNT);

/**
 * Writes the sampler to a job's folder, and gives the code that starts it beside the process group `$task`.
 * It writes as it goes, so that a job which is killed outright has left its figures.
 */
export function prepareJobSampler(folder: string, task: Pick<SampledTask, "folder" | "host">): string {
  writeFileSync(`${folder}/${SAMPLER}`, SAMPLER_SCRIPT);
  const words = taskWords({ ...task, id: "0", after: "$((task - 1))" });
  return `"$BASH" -p ${SAMPLER} ${words} </dev/null >${SAMPLES} 2>/dev/null &`;
}

export function measuresOfJob(folder: string, isIsolated: boolean): Measures {
  const sampled = linesOf(`${folder}/${SAMPLES}`).map(parseSample).findLast(Boolean);
  const lines = linesOf(`${folder}/${JOB_ACCOUNT}`);
  const [before, after, last = after] = [0, 1, 2].map((at) => parseAccount(lines.slice(at * ACCOUNT_LINES)));
  const onNode = before &&
    after && { cpuSeconds: after.cpuSeconds - before.cpuSeconds, faults: after.faults - before.faults };
  const elapsed = before && last ? last.clock - before.clock : Number.NaN;
  return measuresOf({
    wallSeconds: Number.isFinite(elapsed) ? elapsed : sampled?.ageSeconds,
    waited: isIsolated ? notedWork(folder) : onNode,
    sampled,
  });
}
