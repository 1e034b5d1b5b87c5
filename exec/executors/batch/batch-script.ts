import { commandLine } from "../../../util/shell.ts";
import { STRICT } from "../bash.ts";
import { GIT_CEILING } from "../boundary.ts";
import { declaredAssignments, hostVariables, SCRATCH_NAMES, wholeCpus } from "../environment.ts";
import type { Job } from "../executor.ts";
import { SCRATCH, WORK } from "../folder.ts";
import { SCRIPT, STDERR, STDOUT } from "../layout.ts";
import { killCommand, waitCommand } from "../leftovers/notes.ts";
import { GRACE_SECONDS } from "../local/runner.ts";
import { TOKEN_NAME, tokenList } from "../token.ts";
import { linkCode } from "./node-link.ts";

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
  readonly token: string;
  readonly passEnv: readonly string[];
  /** For a task with an image. */
  readonly container: { readonly command: readonly string[]; readonly removal: readonly string[] } | undefined;
}

/** The same environment as on the host. Passed variables arrive through Slurm, so their values are in no file of ours. */
function hostTask({ job, plain, token, passEnv }: BatchScript): string {
  const isOwn = (name: string): boolean => !passEnv.includes(name);
  const scratch = SCRATCH_NAMES.filter(isOwn).map((name) => `${name}=$millrace_short/${SCRATCH}`);
  const passedCeiling = isOwn(GIT_CEILING) ? "" : `\${${GIT_CEILING}+:$${GIT_CEILING}}`;
  const assignments = [
    ...Object.entries(hostVariables({}))
      .filter(([name]) => isOwn(name))
      .map(([name, value]) => `${name}=${value}`),
    `${TOKEN_NAME}=${tokenList(token)}`,
    `MILLRACE_CPUS=${wholeCpus(job.settings.resources)}`,
    `MILLRACE_MEM=${job.settings.resources.mem}`,
    ...declaredAssignments(job),
  ];
  return `for name in $(compgen -e); do [[ " ${passEnv.join(" ")} " == *" $name "* ]] || export -n "$name"; done
  cd ${WORK} && exec /usr/bin/env -u OLDPWD -- PWD=${plain}/${WORK} ${scratch.join(" ")} "${GIT_CEILING}=${plain}/..${passedCeiling}" \\
    ${commandLine(assignments)} "$BASH" ${STRICT} ${plain}/${SCRIPT}`;
}

export function batchScript(script: BatchScript): string {
  const { job, plain, token, container } = script;
  const view = { root: plain, token };
  // Slurm rounds a time limit up to a minute, so the job keeps its own. It counts the seconds one by one, so that none
  // pass while Slurm has suspended the job.
  const watchdog =
    job.settings.timeoutSeconds &&
    `(
  for ((second = 0; second < ${job.settings.timeoutSeconds}; second++)); do sleep 1; done
  : >${NOTES.timedOut}; kill -TERM -- -$task; sleep ${GRACE_SECONDS}; kill -KILL -- -$task; kill -USR1 $$
) &
watchdog=$!`;
  // In a container, the wrapper does this. Bash runs a trap at once only while it is in `wait`.
  const finish = `if ((status == 0)); then
  ${waitCommand(view, "$task")} &
  millrace_waiter=$!
  wait $millrace_waiter
  status=$?
  millrace_waiter=
fi
((status == 0)) && (shopt -s dotglob nullglob; bypass_link "$(pwd -P)/return") 2>/dev/null`;
  return `#!/bin/bash -p
clean_up() {
  kill -KILL -- \${millrace_waiter:+-$millrace_waiter} \${watchdog:+-$watchdog} \${millrace_keeper:+-$millrace_keeper}
  ${container ? `kill -KILL -- -$task; ${commandLine(container.removal)}` : `${killCommand(view, "$task")} || kill -KILL -- -$task`}
  remove_link
} >/dev/null 2>&1
trap 'clean_up; exit 143' TERM
trap : USR1
${linkCode(script.folder)}
cd ${plain} && [[ . -ef $millrace_folder ]] || { remove_link; exit 1; }
: >${NOTES.started}
set -m
keep_link >/dev/null 2>&1 &
millrace_keeper=$!
(
  ${container ? `exec ${commandLine(container.command)}` : hostTask(script)}
) </dev/null >${STDOUT} 2>${STDERR} &
task=$!
${watchdog ?? ""}
wait $task 2>${NOTES.report}
status=$?
[[ -w . && -x . ]] || chmod u+rwx "$millrace_folder"
${container ? "" : finish}
clean_up
echo $status >${NOTES.status}.new && mv ${NOTES.status}.new ${NOTES.status}
exit $status
`;
}
