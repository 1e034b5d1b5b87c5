import { InputError } from "../failure.ts";
import type { Place, Resources } from "../task.ts";
import { searchPath } from "./bash.ts";
import type { Job } from "./executor.ts";

export type Variables = Readonly<Record<string, string>>;

/** The variables that all name a task's private scratch folder. */
export const SCRATCH_NAMES = ["tmp", "TMPDIR", "HOME"] as const;

export const machinePlace = (kind: "host" | "sandbox"): Place => ({
  kind,
  system: process.platform,
  architecture: process.arch,
});

/** Those of the named variables that this process has. Their values may only travel in environments. */
export function passedVariables(names: readonly string[]): Variables {
  return Object.fromEntries(
    names.flatMap((name) => {
      const value = process.env[name];
      return value === undefined ? [] : [[name, value]];
    }),
  );
}

export const TASK_LOCALE = "C.UTF-8";

/** What all tasks that use the host's programs share. */
export const hostVariables = (passed: Variables): Variables => ({ PATH: searchPath(), LC_ALL: TASK_LOCALE, ...passed });

/** A whole number, since scripts hand it to flags such as `--threads`. */
export const wholeCpus = ({ cpu }: Resources): number => Math.max(1, Math.ceil(cpu));

/** The exec's `env`, as `NAME=value`. */
export function declaredAssignments({ settings: { env } }: Job): string[] {
  return Array.from(env, ([name, value]) => {
    if (!/^[^=\0]+$/.test(name) || value.includes("\0")) {
      throw new InputError(`env cannot set ${JSON.stringify(name)}: a name needs text without "=", and no NUL fits`);
    }
    return `${name}=${value}`;
  });
}

/** This process's environment, for the programs that start tasks. What would run code in a shell is left out. */
export const ownEnvironment = (): Variables =>
  passedVariables(
    Object.keys(process.env).filter((name) => !/^(BASH_FUNC_.*|BASH_ENV|ENV|SHELLOPTS|BASHOPTS)$/.test(name)),
  );
