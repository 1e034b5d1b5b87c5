import { commandLine, shellQuote } from "../../../util/shell.ts";
import type { Place } from "../../task.ts";
import { requireBash, STRICT } from "../bash.ts";
import { GIT_CEILING, gitCeiling } from "../boundary.ts";
import {
  declaredAssignments,
  hostVariables,
  machinePlace,
  passedVariables,
  SCRATCH_NAMES,
  type Variables,
  wholeCpus,
} from "../environment.ts";
import type { Ended, ExecutorOptions, Job, LocalExecutor, Workspace } from "../executor.ts";
import { SCRATCH, WORK } from "../folder.ts";
import { SCRIPT, STDERR, STDOUT } from "../layout.ts";
import { interact } from "../programs.ts";
import { TOKEN_NAME, tokenList } from "../token.ts";
import { LocalRunner, type TasksRoot } from "./runner.ts";

/** Defines `task ID CPUS MEM [PREFIX...]`, which becomes the script's bash. */
function defineTask({ plain: root, short, tokenPrefix }: TasksRoot, passed: Variables): string {
  const scratch = SCRATCH_NAMES.filter((name) => !(name in passed)).map((name) => `${name}=${short}/$1/${SCRATCH}`);
  return `task() {
  cd ${root}/$1/${WORK} || exit
  unset OLDPWD
  export ${scratch.join(" ")} MILLRACE_CPUS=$2 MILLRACE_MEM=$3 ${TOKEN_NAME}=${shellQuote(tokenList(tokenPrefix))}$1
  exec "\${@:4}" "$BASH" ${STRICT} ${root}/$1/${SCRIPT} >../${STDOUT} 2>../${STDERR}
}`;
}

const sharedVariables = (root: TasksRoot, passed: Variables): Variables => ({
  ...hostVariables(passed),
  [GIT_CEILING]: gitCeiling(root.plain, passed),
});

/** Runs scripts as plain processes of this machine. */
export class HostExecutor implements LocalExecutor {
  readonly #runner: LocalRunner;
  readonly #passed: Variables;

  constructor(options: ExecutorOptions, workspace: Workspace) {
    const passed = passedVariables(options.passEnv);
    this.#passed = passed;
    this.#runner = new LocalRunner(workspace, {
      rooted: false,
      launcher: (root) => ({ env: sharedVariables(root, passed), definitions: defineTask(root, passed) }),
    });
  }

  async place(): Promise<Place> {
    requireBash();
    return machinePlace("host");
  }

  run(job: Job, interrupt: AbortSignal): Promise<Ended> {
    return this.#runner.run(job, (folder) => {
      // `export` would refuse names that bash reserves or cannot spell.
      const prefix =
        job.settings.env.size === 0 ? "" : commandLine(["/usr/bin/env", "--", ...declaredAssignments(job)]);
      const order = `task ${folder.id} ${wholeCpus(job.settings.resources)} ${job.settings.resources.mem} ${prefix}`;
      return this.#runner.execute(job, folder, order, interrupt);
    });
  }

  shell(job: Job): Promise<number> {
    return this.#runner.visit(job, ({ id, plain, root, token }) => {
      const scratch = Object.fromEntries(SCRATCH_NAMES.map((name) => [name, `${root.short}/${id}/${SCRATCH}`]));
      const resources = {
        MILLRACE_CPUS: String(wholeCpus(job.settings.resources)),
        MILLRACE_MEM: String(job.settings.resources.mem),
      };
      const env = {
        TERM: process.env.TERM ?? "dumb",
        ...scratch,
        ...sharedVariables(root, this.#passed),
        [TOKEN_NAME]: tokenList(token),
        ...resources,
        ...Object.fromEntries(job.settings.env),
      };
      return interact([requireBash(), "--norc"], `${plain}/${WORK}`, env);
    });
  }

  close(): Promise<void> {
    return this.#runner.close();
  }
}
