import { existsSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { batchSchedulerFor, EXECUTOR_NAMES } from "../../exec/executors/registry.ts";
import { findStore } from "../../exec/store/locate.ts";
import type { Invocation } from "../../src/run/invocation.ts";
import type { RunSettings } from "../../src/run/options.ts";
import { nearest } from "../../util/spelling.ts";
import { warn } from "../output/terminal.ts";
import { UsageError } from "./errors.ts";
import { choice, flagName, type Option, parsed, readOption, STORE_OPTION, toggle } from "./options.ts";
import { parseCount, parseSize } from "./units.ts";

const PASS_ENV: Option<readonly string[] | undefined> = {
  value: "NAME",
  describe: "Hand tasks this variable; its value is neither keyed nor recorded",
  read: (given) => (given.length === 0 ? undefined : given.flatMap((names) => names.split(",")).map(parseVariableName)),
};

/** The options that can also come from `MILLRACE_*` variables and from `millrace.json`. */
export const SETTING_OPTIONS = {
  jobs: parsed("N", "Run at most this many tasks at once", parseCount(1), "j"),
  cpu: parsed("N", "Cores to share among tasks; by default the machine's", parseCores),
  mem: parsed("SIZE", "Memory to share among tasks; by default the machine's", parseMemory),
  keepGoing: toggle("After a failure, still do all that does not depend on it", "k"),
  retries: parsed("N", "Retries for execs that set none", parseCount(0)),
  executor: choice(EXECUTOR_NAMES, "Where tasks run"),
  ignoreImages: toggle("Treat every exec as having no image"),
  limitMemory: toggle("Make mem a hard limit in local containers"),
  store: STORE_OPTION,
  remote: parsed("URL", "A shared cache: s3://BUCKET/PREFIX or a folder", parseRemote),
  remoteReadOnly: toggle("Use the shared cache, but add nothing to it"),
  passEnv: PASS_ENV,
  rawStrings: toggle("Paste strings into scripts as code, as Reflow does"),
};

/** Paths in it are absolute. */
export type Settings = RunSettings & { readonly store: string };

/** Flags win, then variables, then the nearest `millrace.json` upward. */
export async function resolveSettings(flags: RunSettings): Promise<Settings> {
  return withFlags(await standingSettings(), flags);
}

/** The settings of a command that runs tasks, with a warning for each that was given and will have no effect. */
export async function invocationSettings(flags: RunSettings): Promise<Pick<Invocation, "settings" | "settingFlags">> {
  const standing = await standingSettings();
  const settings = withFlags(standing, flags);
  warnOfIdleSettings(standing, flags);
  return { settings, settingFlags: Object.keys(flagSettings(flags)) };
}

/** What variables and `millrace.json` say. */
export async function standingSettings(): Promise<RunSettings> {
  const cwd = process.cwd();
  const file = findConfig(cwd);
  const config =
    file === undefined
      ? {}
      : anchored(await (await import("./config.ts")).readConfig(file, SETTING_OPTIONS), dirname(file));
  return { ...config, ...anchored(fromVariables(), cwd) };
}

function withFlags(standing: RunSettings, flags: RunSettings): Settings {
  const settings = { ...standing, ...flagSettings(flags) };
  return { ...settings, store: settings.store ?? findStore(process.cwd()) };
}

/** `base` holds the settings that the flags override. */
export function warnOfIdleSettings(base: RunSettings, flags: RunSettings): void {
  const dropped = base.passEnv?.filter((name) => flags.passEnv?.includes(name) === false) ?? [];
  if (dropped.length > 0)
    warn(`--pass-env replaces the list that was set before, so tasks do not get ${dropped.join(", ")}; name them too`);
  const scheduler = batchSchedulerFor(flags.executor ?? base.executor);
  if (scheduler && (flags.cpu ?? flags.mem) !== undefined)
    warn(`--cpu and --mem share out this machine, and have no effect with ${scheduler.title}; -j limits the jobs`);
  // Tasks are given MILLRACE_CPUS, and a task may itself run Millrace.
  const known = ["MILLRACE_CPUS", ...Object.keys(SETTING_OPTIONS).map(settingVariable)];
  for (const name of Object.keys(process.env)) {
    if (!name.startsWith(PREFIX) || known.includes(name) || !process.env[name]) continue;
    const advice = adviceForVariable(name.slice(PREFIX.length).toLowerCase().replaceAll("_", "-"));
    if (advice) warn(`${name} is not read; ${advice}`);
  }
}

const PREFIX = "MILLRACE_";
const FLAG_ONLY = ["dry-run", "force", "overwrite", "out", "params", "eval", "json"];

export const settingVariable = (key: string): string => PREFIX + flagName(key).replaceAll("-", "_").toUpperCase();

/** Undefined for a name that is like no option's, since users' own scripts have such variables too. */
function adviceForVariable(name: string): string | undefined {
  if (FLAG_ONLY.includes(name)) return `use the flag --${name}`;
  if (/^slurm-(partition|account|args|max-queued)$/.test(name)) return "set it under slurm in millrace.json";
  const near = nearest(name, Object.keys(SETTING_OPTIONS).map(flagName));
  return near && `did you mean ${settingVariable(near)}?`;
}

/** Just the settings among a command's arguments that were given. */
export const flagSettings = (flags: RunSettings): RunSettings => anchored(flags, process.cwd());

/** The store's folder, which may not exist, for a command whose `--store` has this value. */
export const resolveStore = async (store: string | undefined): Promise<string> =>
  (await resolveSettings({ store })).store;

function findConfig(folder: string): string | undefined {
  const file = join(folder, "millrace.json");
  if (existsSync(file)) return file;
  return folder === dirname(folder) ? undefined : findConfig(dirname(folder));
}

function fromVariables(): RunSettings {
  const entries = Object.entries<Option<unknown>>(SETTING_OPTIONS).map(([key, option]) => {
    const name = settingVariable(key);
    const value = process.env[name];
    // A task is told its own reservation in MILLRACE_MEM, where 0 means that it has none.
    const unset = !value || (key === "mem" && value === "0");
    return [key, unset ? undefined : readOption(option, [value], name)];
  });
  return Object.fromEntries(entries);
}

/** Just the settings that are set, with their paths taken from `folder`. */
function anchored(settings: RunSettings, folder: string): RunSettings {
  const { store, remote } = settings;
  const absolute = {
    ...settings,
    store: store && resolve(folder, store),
    remote: remote && (remote.includes("://") ? remote : resolve(folder, remote)),
  };
  const isSetting = (key: string): boolean => key in SETTING_OPTIONS || key === "slurm";
  return Object.fromEntries(Object.entries(absolute).filter(([key, value]) => isSetting(key) && value !== undefined));
}

function parseRemote(given: string): string {
  const path = given.replace(/^file:\/\/(?=\/)/, "");
  if (given === "" || (path.includes("://") && !/^s3:\/\/[^/]/.test(path)))
    throw new UsageError("s3://BUCKET/PREFIX or a folder");
  return path;
}

function parseCores(given: string): number {
  if (!/^\s*[\d.]+\s*$/.test(given) || !(Number(given) > 0)) throw new UsageError("a number above 0");
  return Number(given);
}

function parseMemory(given: string): number {
  const bytes = parseSize(given);
  if (bytes < 2 ** 20) throw new UsageError("a size of 1MiB or more, such as 512MiB or 4G");
  return bytes;
}

function parseVariableName(given: string): string {
  const name = given.trim();
  if (!/^[A-Za-z_]\w*$/.test(name)) throw new UsageError("the name of a variable, such as AWS_PROFILE");
  return name;
}
