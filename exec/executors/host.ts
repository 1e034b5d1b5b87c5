import type { Place } from "../task.ts";
import { commandLine, requireBash, STRICT } from "./bash.ts";
import {
  declaredAssignments,
  hostVariables,
  machinePlace,
  passedVariables,
  SCRATCH_NAMES,
  type Variables,
  wholeCpus,
} from "./environment.ts";
import type { Ended, ExecutorOptions, Job, LocalExecutor, Workspace } from "./executor.ts";
import { SCRATCH, SCRIPT, WORK } from "./folder.ts";
import { STDERR, STDOUT } from "./layout.ts";
import { LocalRunner } from "./local/runner.ts";
import { interact } from "./programs.ts";

/** Defines `task ID CPUS MEM [PREFIX...]`, which becomes the script's bash. */
function defineTask(root: string, passed: Variables): string {
  const scratch = SCRATCH_NAMES.filter((name) => !(name in passed)).map((name) => `${name}=${root}/$1/${SCRATCH}`);
  return `task() {
  cd ${root}/$1/${WORK} || exit
  unset OLDPWD
  export ${scratch.join(" ")} MILLRACE_CPUS=$2 MILLRACE_MEM=$3
  exec "\${@:4}" "$BASH" ${STRICT} ${root}/$1/${SCRIPT} >../${STDOUT} 2>../${STDERR}
}`;
}

/** Runs scripts as plain processes of this machine. */
export class HostExecutor implements LocalExecutor {
  readonly #runner: LocalRunner;
  readonly #passed: Variables;

  constructor(options: ExecutorOptions, workspace: Workspace) {
    const passed = passedVariables(options.passEnv);
    this.#passed = passed;
    this.#runner = new LocalRunner(workspace, {
      rooted: false,
      launcher: (root) => ({ env: hostVariables(passed), definitions: defineTask(root, passed) }),
    });
  }

  async place(): Promise<Place> {
    requireBash();
    return machinePlace("host");
  }

  run(job: Job, interrupt: AbortSignal): Promise<Ended> {
    return this.#runner.run(job, (folder) => {
      // `export` would refuse names that bash reserves or cannot spell.
      const prefix = job.env.size === 0 ? "" : commandLine(["/usr/bin/env", "--", ...declaredAssignments(job)]);
      const order = `task ${folder.id} ${wholeCpus(job.resources)} ${job.resources.mem} ${prefix}`;
      return this.#runner.execute(job, folder, order, interrupt);
    });
  }

  shell(job: Job): Promise<number> {
    return this.#runner.visit(job, ({ plain }) => {
      const scratch = Object.fromEntries(SCRATCH_NAMES.map((name) => [name, `${plain}/${SCRATCH}`]));
      const resources = { MILLRACE_CPUS: String(wholeCpus(job.resources)), MILLRACE_MEM: String(job.resources.mem) };
      const env = {
        TERM: process.env.TERM ?? "dumb",
        ...scratch,
        ...hostVariables(this.#passed),
        ...resources,
        ...Object.fromEntries(job.env),
      };
      return interact([requireBash(), "--norc"], `${plain}/${WORK}`, env);
    });
  }

  close(): Promise<void> {
    return this.#runner.close();
  }
}
