/** Merges the sources of a run's options. Flags win, then variables, then the nearest `millrace.json` upward. */
import { existsSync } from "node:fs";
import { dirname, join } from "node:path";
import { batchSchedulerFor } from "../../exec/executors/registry.ts";
import { findStore } from "../../exec/store/locate.ts";
import type { Invocation } from "../../src/run/invocation.ts";
import { type GivenOptions, resolvePaths } from "../../src/run/options.ts";
import { warn } from "../output/terminal.ts";
import { optionsFromVariables, warnOfUnreadVariables } from "./variables.ts";

/** Paths in it are absolute. */
export type Settings = GivenOptions & { readonly store: string };

export async function resolveSettings(flags: GivenOptions): Promise<Settings> {
  return withFlags(await environmentSettings(), flags);
}

/** The store's folder, which may not exist, for a command whose `--store` has this value. */
export const resolveStore = async (store: string | undefined): Promise<string> =>
  (await resolveSettings({ store })).store;

/** The settings of a command that runs tasks, with a warning for each that was given and will have no effect. */
export async function invocationSettings(flags: GivenOptions): Promise<Pick<Invocation, "settings" | "settingFlags">> {
  const environment = await environmentSettings();
  warnOfIneffectiveSettings(environment, flags);
  return { settings: withFlags(environment, flags), settingFlags: Object.keys(flagSettings(flags)) };
}

/** What variables and `millrace.json` say. */
export async function environmentSettings(): Promise<GivenOptions> {
  const cwd = process.cwd();
  return { ...(await configSettings(cwd)), ...resolvePaths(optionsFromVariables(), cwd) };
}

/** Picks the run options that were given out of a command's arguments. */
export const flagSettings = (flags: GivenOptions): GivenOptions => resolvePaths(flags, process.cwd());

function withFlags(environment: GivenOptions, flags: GivenOptions): Settings {
  const settings = { ...environment, ...flagSettings(flags) };
  return { ...settings, store: settings.store ?? findStore(process.cwd()) };
}

/** From the nearest `millrace.json` in or above `folder`. The file's paths start from its own folder. */
async function configSettings(folder: string): Promise<GivenOptions> {
  const file = join(folder, "millrace.json");
  if (!existsSync(file)) return folder === dirname(folder) ? {} : configSettings(dirname(folder));
  const { readConfig } = await import("./config.ts");
  return resolvePaths(await readConfig(file), folder);
}

/** `base` holds the settings that the flags override. */
export function warnOfIneffectiveSettings(base: GivenOptions, flags: GivenOptions): void {
  const dropped = base.passEnv?.filter((name) => flags.passEnv?.includes(name) === false) ?? [];
  if (dropped.length > 0)
    warn(`--pass-env replaces the list that was set before, so tasks do not get ${dropped.join(", ")}; name them too`);
  const scheduler = batchSchedulerFor(flags.executor ?? base.executor);
  if (scheduler && (flags.cpu ?? flags.mem) !== undefined)
    warn(`--cpu and --mem share out this machine, and have no effect with ${scheduler.title}; -j limits the jobs`);
  warnOfUnreadVariables();
}
