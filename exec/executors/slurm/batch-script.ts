import { basename } from "node:path";
import { commandLine, quote, STRICT } from "../bash.ts";
import { declaredAssignments, hostVariables, SCRATCH_NAMES, wholeCpus } from "../environment.ts";
import type { Job } from "../executor.ts";
import { SCRATCH, SCRIPT, WORK } from "../folder.ts";
import { STDERR, STDOUT } from "../layout.ts";
import { GRACE_SECONDS } from "../local/runner.ts";

/** What the job leaves in its folder, so that nothing depends on Slurm remembering it. */
export const NOTES = {
  id: "job-id",
  started: "job-started",
  status: "job-status",
  report: "job-report",
  timedOut: "job-timed-out",
  log: "job-log",
};

export interface BatchScript {
  readonly job: Job;
  readonly folder: string;
  /** The folder by a path with no special characters. If that is another path, the job makes it on its node. */
  readonly plain: string;
  readonly passEnv: readonly string[];
  /** For a task with an image. */
  readonly container: { readonly command: readonly string[]; readonly removal: readonly string[] } | undefined;
}

/** The same environment as on the host. Passed variables arrive through Slurm, so their values are in no file of ours. */
function hostTask({ job, plain, passEnv }: BatchScript): string {
  const scratch = SCRATCH_NAMES.map((name) => [name, `${plain}/${SCRATCH}`] as const);
  const own = [...Object.entries(hostVariables({})), ...scratch]
    .filter(([name]) => !passEnv.includes(name))
    .map(([name, value]) => `${name}=${value}`);
  const assignments = [
    ...own,
    `MILLRACE_CPUS=${wholeCpus(job.resources)}`,
    `MILLRACE_MEM=${job.resources.mem}`,
    ...declaredAssignments(job),
  ];
  return `for name in $(compgen -e); do [[ " ${passEnv.join(" ")} " == *" $name "* ]] || export -n "$name"; done
  cd ${WORK} && exec /usr/bin/env -u OLDPWD -- ${commandLine(assignments)} "$BASH" ${STRICT} ${plain}/${SCRIPT}`;
}

export function batchScript(script: BatchScript): string {
  const { job, folder, plain, container } = script;
  const alias =
    plain === folder
      ? ""
      : `mkdir -m 700 ${plain.slice(0, -basename(plain).length)} && ln -s ${quote(folder)} ${plain} || exit`;
  const unalias = plain === folder ? "" : `rm -rf ${plain.slice(0, -basename(plain).length)}`;
  // Slurm rounds a time limit up to a minute, so the job keeps its own.
  const watchdog =
    job.timeoutSeconds &&
    `(sleep ${job.timeoutSeconds}; : >${NOTES.timedOut}; kill -TERM -- -$task; sleep ${GRACE_SECONDS}; kill -KILL -- -$task) &\nwatchdog=$!`;
  return `#!/bin/bash -p
${alias}
cd ${plain} || exit
clean_up() {
  kill -KILL -- \${task:+-$task} \${watchdog:+-$watchdog}
  ${container ? commandLine(container.removal) : ""}
  ${unalias}
} >/dev/null 2>&1
trap 'clean_up; exit 143' TERM
: >${NOTES.started}
set -m
(
  ${container ? `exec ${commandLine(container.command)}` : hostTask(script)}
) </dev/null >${STDOUT} 2>${STDERR} &
task=$!
${watchdog ?? ""}
wait $task 2>${NOTES.report}
status=$?
clean_up
echo $status >${NOTES.status}.new && mv ${NOTES.status}.new ${NOTES.status}
exit $status
`;
}
