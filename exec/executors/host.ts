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
import type { Ended, Executor, ExecutorOptions, Job, Workspace } from "./executor.ts";
import { SCRATCH, SCRIPT, WORK } from "./folder.ts";
import { STDERR, STDOUT } from "./layout.ts";
import { LocalRunner } from "./local/runner.ts";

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
export class HostExecutor implements Executor {
  readonly #runner: LocalRunner;

  constructor(options: ExecutorOptions, workspace: Workspace) {
    const passed = passedVariables(options.passEnv);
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

  async shell(): Promise<number> {
    throw new Error("no shell yet");
  }

  close(): Promise<void> {
    return this.#runner.close();
  }
}
