import { commandLine, shellQuote } from "../../../util/shell.ts";
import { requireBash, STRICT } from "../bash.ts";
import { gitCeiling, gitCeilingCode } from "../boundary.ts";
import {
  assignments,
  attemptVariables,
  declaredVariables,
  hostDefaults,
  passedVariables,
  settingVariables,
  taskVariables,
  type Variables,
} from "../environment.ts";
import type { BackendOptions, Ended, Job, LocalExecutor, Workspace } from "../executor.ts";
import { SCRATCH } from "../folder.ts";
import { SCRIPT, STDERR, STDOUT, WORK } from "../layout.ts";
import { runInteractively } from "../run-command.ts";
import { tokenList } from "../token.ts";
import type { LauncherSetup } from "./launcher.ts";
import { LocalRunner, type TasksRoot } from "./runner.ts";

/**
 * All that tasks share is given to the launcher once, which keeps the command for each task short.
 * That command is `task ID [PREFIX...]`, and replaces its shell with the script's bash.
 */
function launcherSetup({ plain, short, tokenPrefix }: TasksRoot, passedValues: Variables): LauncherSetup {
  const passed = Object.keys(passedValues);
  const variables = attemptVariables({
    passed,
    scratch: `${short}/$1/${SCRATCH}`,
    host: { gitCeiling: gitCeilingCode(plain, passed), tokens: `${shellQuote(tokenList(tokenPrefix))}$1` },
  });
  const definitions = `task() {
  cd ${plain}/$1/${WORK} || exit
  unset OLDPWD
  export ${assignments(variables).join(" ")}
  exec "\${@:2}" "$BASH" ${STRICT} ${plain}/$1/${SCRIPT} >../${STDOUT} 2>../${STDERR}
}`;
  return { env: { ...hostDefaults(passed), ...passedValues }, definitions };
}

/** Runs scripts as plain processes of this machine. */
export class HostExecutor implements LocalExecutor {
  readonly #runner: LocalRunner;
  readonly #passed: Variables;

  constructor(options: BackendOptions, workspace: Workspace) {
    this.#passed = passedVariables(options.passEnv);
    this.#runner = new LocalRunner(workspace, {
      isIsolated: false,
      launcher: (root) => launcherSetup(root, this.#passed),
    });
  }

  run(job: Job, interrupt: AbortSignal): Promise<Ended> {
    return this.#runner.run(job, (folder) => {
      const exported = commandLine(assignments(settingVariables(job.settings, job.place)));
      // The exec's own variables go through `env`, since `export` would refuse names that bash reserves or cannot spell.
      const declared = assignments(declaredVariables(job.settings));
      const prefix = declared.length === 0 ? "" : commandLine(["/usr/bin/env", "--", ...declared]);
      return this.#runner.execute(job, folder, `export ${exported}; task ${folder.id} ${prefix}`, interrupt);
    });
  }

  shell(job: Job): Promise<number> {
    return this.#runner.withFolder(job, ({ id, plain, root, token }) => {
      const variables = taskVariables(job, {
        passed: Object.keys(this.#passed),
        scratch: `${root.short}/${id}/${SCRATCH}`,
        host: { gitCeiling: gitCeiling(root.plain, this.#passed), tokens: tokenList(token) },
      });
      const env = { TERM: process.env.TERM ?? "dumb", ...this.#passed, ...variables };
      return runInteractively([requireBash(), "--norc"], `${plain}/${WORK}`, env);
    });
  }

  close(): Promise<void> {
    return this.#runner.close();
  }
}
