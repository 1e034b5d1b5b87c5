/**
 * A task's environment variables, wherever it runs. From the weakest to the strongest, they come from:
 *
 * 1. Millrace's defaults, for `PATH`, `LC_ALL` and the scratch folder;
 * 2. the variables that `--pass-env` names;
 * 3. what Millrace tells the task, such as `MILLRACE_CPUS`;
 * 4. the exec's `env`.
 *
 * Passed values may be secrets, so they are never put in a file or a command line. An executor lets the task inherit
 * them, and sets `taskVariables` on top, which leaves out the defaults that they replace.
 */
import { InputError } from "../failure.ts";
import type { Place, Resources } from "../task.ts";
import type { JobSettings } from "./executor.ts";
import { TOKEN_NAME } from "./token.ts";

export type Variables = Readonly<Record<string, string>>;

export const TASK_LOCALE = "C.UTF-8";
export const GIT_CEILING = "GIT_CEILING_DIRECTORIES";

/** What an executor knows of one attempt. The values are used as they are, so they may be shell code. */
export interface AttemptContext {
  /** The names of the variables that the task inherits through `--pass-env`. */
  readonly passed: readonly string[];
  /** The task's scratch folder, by the path at which the task sees it. */
  readonly scratch: string;
  /** For a task on the bare host, which has no file system or process namespace to itself. */
  readonly host?: { readonly gitCeiling: string; readonly tokens: string };
}

/** All that is set for a task. An executor that writes shell code gives `quote`, for the values not in `context`. */
export function taskVariables(
  { place, settings }: { readonly place: Place; readonly settings: JobSettings },
  context: AttemptContext,
  quote = (value: string): string => value,
): Variables {
  const quoted = (variables: Variables): Variables =>
    Object.fromEntries(Object.entries(variables).map(([name, value]) => [name, quote(value)]));
  return {
    // An image has its own PATH and locale.
    ...(place.kind === "image" ? {} : quoted(hostDefaults(context.passed))),
    ...attemptVariables(context),
    ...quoted(settingVariables(settings, place)),
    ...quoted(declaredVariables(settings)),
  };
}

// The four parts of `taskVariables` follow. `local/host.ts` sets each at a different time, which is quicker.

/** The same for all tasks that use the host's programs. */
export const hostDefaults = (passed: readonly string[]): Variables =>
  without(passed, { PATH: searchPath(), LC_ALL: TASK_LOCALE });

export const attemptVariables = ({ passed, scratch, host }: AttemptContext): Variables => ({
  ...without(passed, { tmp: scratch, TMPDIR: scratch, HOME: scratch }),
  ...(host && { [GIT_CEILING]: host.gitCeiling, [TOKEN_NAME]: host.tokens }),
});

/** What a script is told of its exec's settings. */
export const settingVariables = (settings: JobSettings, place: Place): Variables => ({
  MILLRACE_CPUS: String(wholeCpus(settings)),
  MILLRACE_MEM: String(settings.mem),
  // Python follows a link to its script, and would leave `__pycache__` in the user's folder, which changes that dir.
  ...(settings.stage === "link" && place.kind === "host" && { PYTHONDONTWRITEBYTECODE: "1" }),
});

/** The exec's `env`. A name need not be one that bash can spell: `A B` is allowed. */
export function declaredVariables({ env }: JobSettings): Variables {
  for (const [name, value] of env) {
    if (!/^[^=\0]+$/.test(name) || value.includes("\0")) {
      throw new InputError(`env cannot set ${JSON.stringify(name)}: a name needs text without "=", and no NUL fits`);
    }
  }
  return Object.fromEntries(env);
}

const without = (names: readonly string[], variables: Variables): Variables =>
  Object.fromEntries(Object.entries(variables).filter(([name]) => !names.includes(name)));

/** Each variable as `NAME=value`. */
export const assignments = (variables: Variables): string[] =>
  Object.entries(variables).map(([name, value]) => `${name}=${value}`);

/** A whole number, since scripts hand it to flags such as `--threads`. */
export const wholeCpus = ({ cpu }: Resources): number => Math.max(1, Math.ceil(cpu));

export const searchPath = (): string => process.env.PATH ?? "/usr/local/bin:/usr/bin:/bin";

/** Those of the named variables that this process has. */
export function passedVariables(names: readonly string[]): Variables {
  return Object.fromEntries(
    names.flatMap((name) => {
      const value = process.env[name];
      return value === undefined ? [] : [[name, value]];
    }),
  );
}

/** This process's environment, without the variables whose names match. */
export const environmentWithout = (pattern: RegExp): Variables =>
  passedVariables(Object.keys(process.env).filter((name) => !pattern.test(name)));

/** For programs that start tasks, such as `sbatch`: this process's environment, less what would run code in a shell. */
export const clientEnvironment = (): Variables =>
  environmentWithout(/^(BASH_FUNC_.*|BASH_ENV|ENV|SHELLOPTS|BASHOPTS)$/);
