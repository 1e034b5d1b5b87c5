/** The bash script that a batch job runs on its node. It is the same for every scheduler and runtime. */
import { mkdirSync, writeFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import { commandLine, shellQuote } from "../../../util/shell.ts";
import { STRICT } from "../bash.ts";
import { gitCeilingCode, writeBoundaryFiles } from "../boundary.ts";
import { taskVariables } from "../environment.ts";
import type { Job, Mount } from "../executor.ts";
import { prepareFolder, SCRATCH } from "../folder.ts";
import { NOTES_FOLDER, SCRIPT, STDERR, STDOUT, WORK } from "../layout.ts";
import { killCommand, RUNTIME_VIEW, type TaskView, waitCommand, writeWaitScript } from "../leftovers/notes.ts";
import { GRACE_SECONDS } from "../local/runner.ts";
import { NOTE_JOB_ACCOUNT, prepareJobSampler } from "../measuring/notes.ts";
import { forEachNamedOutput } from "../named-outputs.ts";
import type { Runtime } from "../runtimes/runtime.ts";
import { prepareLaunch } from "../runtimes/wrapper.ts";
import { newToken, tokenList } from "../token.ts";
import { JOB_FILES } from "./job-folder.ts";
import { linkCode, plainPathOf } from "./node-link.ts";

export interface BatchJob {
  readonly job: Job;
  /** Undefined for a task that runs on the node itself. */
  readonly runtime: Runtime | undefined;
  readonly folder: string;
  readonly passEnv: readonly string[];
}

/** The parts of the job script that depend on what the task runs in. In them, `$task` is the task's process group. */
interface TaskCode {
  /** Replaces its subshell with the task. */
  readonly start: string;
  /** Runs when the task has ended, and may change `$status`. */
  readonly finish: string;
  /** Ends whatever is left of the task. */
  readonly kill: string;
}

/** Makes the job's folder, with its inputs and its job script, ready to be submitted. */
export async function prepareJob({ job, runtime, folder, passEnv }: BatchJob): Promise<void> {
  const view = runtime ? RUNTIME_VIEW : { root: plainPathOf(folder), token: newToken() };
  mkdirSync(dirname(folder), { recursive: true });
  const mounts = await prepareFolder(job, folder, view);
  job.saveForAdoption?.(folder);
  writeBoundaryFiles(folder);
  const task = runtime
    ? await prepareInRuntime(job, folder, mounts, runtime)
    : prepareOnNode(job, folder, view, passEnv);
  const host = runtime ? undefined : { leader: "$task", token: view.token };
  const startSampler = prepareJobSampler(folder, { folder: plainPathOf(folder), host });
  writeFileSync(`${folder}/${JOB_FILES.script}`, jobScript(folder, task, startSampler, job.settings.timeout));
}

async function prepareInRuntime(
  job: Job,
  folder: string,
  mounts: readonly Mount[],
  runtime: Runtime,
): Promise<TaskCode> {
  const name = basename(folder);
  const plainFolder = plainPathOf(folder);
  const command = await prepareLaunch(runtime, { job, folder, plainFolder, mounts, name, interactive: false });
  const removal = runtime.removal?.(name) ?? [];
  // Inside the runtime, the wrapper waits for background processes and sees to links.
  return { start: `exec ${commandLine(command)}`, finish: "", kill: `kill -KILL -- -$task; ${commandLine(removal)}` };
}

function prepareOnNode(job: Job, folder: string, view: TaskView, passEnv: readonly string[]): TaskCode {
  writeWaitScript(folder);
  const { root, token } = view;
  const host = { gitCeiling: gitCeilingCode(`${root}/..`, passEnv), tokens: shellQuote(tokenList(token)) };
  const variables = taskVariables(job, { passed: passEnv, scratch: `$millrace_short/${SCRATCH}`, host }, shellQuote);
  const words = Object.entries(variables).map(([name, code]) => `${shellQuote(name)}=${code}`);
  // The scheduler hands the job the whole environment of the run. The task inherits only the passed variables.
  const start = `for name in $(compgen -e); do [[ " ${passEnv.join(" ")} " == *" $name "* ]] || export -n "$name"; done
  cd ${WORK} && exec /usr/bin/env -u OLDPWD -- PWD=${root}/${WORK} ${words.join(" ")} \\
    "$BASH" ${STRICT} ${root}/${SCRIPT}`;
  // The waiter runs in the background, because bash runs a trap at once only while it is in `wait`.
  const finish = `if ((status == 0)); then
  ${waitCommand(view, "$task")} &
  millrace_waiter=$!
  wait $millrace_waiter
  status=$?
  millrace_waiter=
fi
((status == 0)) && (
  shopt -s dotglob nullglob
  bypass_link "$(pwd -P)/return"
  ${forEachNamedOutput(NOTES_FOLDER, "bypass_link")}
) 2>/dev/null`;
  return { start, finish, kill: `${killCommand(view, "$task")} || kill -KILL -- -$task` };
}

/**
 * The job keeps its own time limit, since a scheduler's is coarse: Slurm rounds it up to a minute.
 * Seconds are counted one by one, so that none pass while the scheduler has suspended the job.
 */
const watchdogCode = (seconds: number): string => `(
  for ((second = 0; second < ${seconds}; second++)); do sleep 1; done
  : >${JOB_FILES.timedOut}; kill -TERM -- -$task; sleep ${GRACE_SECONDS}; kill -KILL -- -$task; kill -USR1 $$
) &
watchdog=$!`;

function jobScript(folder: string, task: TaskCode, startSampler: string, timeoutSeconds: number | undefined): string {
  return `#!/bin/bash -p
clean_up() {
  kill -KILL -- \${millrace_waiter:+-$millrace_waiter} \${watchdog:+-$watchdog} \${millrace_keeper:+-$millrace_keeper} $millrace_sampler
  ${task.kill}
  remove_link
} >/dev/null 2>&1
trap 'clean_up; exit 143' TERM
trap : USR1
${linkCode(folder)}
cd ${plainPathOf(folder)} && [[ . -ef $millrace_folder ]] || { remove_link; exit 1; }
: >${JOB_FILES.started}
set -m
keep_link >/dev/null 2>&1 &
millrace_keeper=$!
${NOTE_JOB_ACCOUNT}
(
  ${task.start}
) </dev/null >${STDOUT} 2>${STDERR} &
task=$!
${startSampler}
millrace_sampler=$!
${timeoutSeconds ? watchdogCode(timeoutSeconds) : ""}
wait $task 2>${JOB_FILES.report}
status=$?
[[ -w . && -x . ]] || chmod u+rwx "$millrace_folder"
${NOTE_JOB_ACCOUNT}
${task.finish}
${NOTE_JOB_ACCOUNT}
clean_up
echo $status >${JOB_FILES.status}.new && mv ${JOB_FILES.status}.new ${JOB_FILES.status}
exit $status
`;
}
