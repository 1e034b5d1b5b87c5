/** A locale that is not installed silently becomes C, in which `wc -m`, `sort` and `grep` give other results. */
import { existsSync } from "node:fs";
import { requireBash, UNCONFIGURED } from "../../executors/bash.ts";
import { TASK_LOCALE, type Variables } from "../../executors/environment.ts";
import { runCommand } from "../../executors/run-command.ts";
import { InputError, type TaskFailure } from "../../failure.ts";
import type { Locale } from "../../task-key.ts";
import { headOf } from "./programs.ts";

/** Where glibc keeps a locale that is not in its archive: `C.UTF-8` is in `C.utf8`. */
function hasFolder(name: string): boolean {
  const normalized = name.replace(/\.[^@]*/, (codeset) => codeset.toLowerCase().replaceAll("-", ""));
  return [normalized, name].some((folder) => existsSync(`/usr/lib/locale/${folder}/LC_CTYPE`));
}

async function isInstalled(name: string, LOCPATH: string | undefined): Promise<boolean> {
  if (name === "C" || name === "POSIX" || (LOCPATH === undefined && hasFolder(name))) return true;
  // Bash warns when it is given a locale that it cannot load.
  const command = [requireBash(), ...UNCONFIGURED, "-c", "exec 2>&1; LC_ALL=$1", "bash", name];
  const { ok, stdout, complaint } = await runCommand(command, LOCPATH === undefined ? {} : { LOCPATH });
  if (!ok) throw new InputError(`cannot tell whether the locale ${name} is installed: bash failed: ${complaint}`);
  return stdout === "";
}

/** Finds the locale that a host task gets, and checks once for each whether it is installed. */
export class Locales {
  readonly #installed = new Map<string, Promise<boolean>>();

  /**
   * The locale to put in the task's key. Undefined if the rest of the key implies it: it is installed, and is the default
   * or set by the exec's `env`. `isPassed` means that `LC_ALL` comes from `--pass-env`, whose values are not in the key.
   */
  async find(variables: Variables, isPassed: boolean): Promise<Locale | undefined> {
    const { LC_ALL = TASK_LOCALE, LANG, LOCPATH } = variables;
    const name = LC_ALL || LANG || "C";
    // No environment can hold a NUL, and the executor says so.
    if (`${name}${LOCPATH}`.includes("\0")) return undefined;
    const question = JSON.stringify([name, LOCPATH]);
    const answer = this.#installed.get(question) ?? isInstalled(name, LOCPATH);
    this.#installed.set(question, answer);
    const installed = await answer;
    return installed && (!isPassed || name === TASK_LOCALE) ? undefined : { name, installed };
  }
}

/** For a job on another machine, whose bash starts its stderr with a warning if the locale is absent there. */
export function localeFailure(stderr: string): TaskFailure | undefined {
  const name = /^\S*bash: warning: setlocale: LC_ALL: cannot change locale \((.*?)\)/.exec(headOf(stderr))?.[1];
  if (name === undefined) return undefined;
  return {
    kind: "refused",
    problem: `its node lacks the locale ${name}, which this machine has; install it there, or give the exec env := ["LC_ALL": "C"]`,
  };
}
