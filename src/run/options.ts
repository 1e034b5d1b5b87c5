/** The table of run options, and what every source of options does with it. */
import { EXECUTOR_NAMES, type ExecutorName } from "../../exec/executors/registry.ts";
import type { AnyForm } from "../../exec/option-forms.ts";
import {
  defineRunOptions,
  type GivenValue,
  type OptionDefinition,
  type OptionSource,
  type RunOptionTable,
  type RunOptionValues,
} from "../../exec/run-options.ts";
import { findStore } from "../../exec/store/locate.ts";

type Table = RunOptionTable<ExecutorName>;

export const RUN_OPTIONS: Table = defineRunOptions(EXECUTOR_NAMES);

/** The options that were given, of those whose source is `Source`. */
export type GivenOptions<Source extends OptionSource = OptionSource> = {
  readonly [Name in keyof Table as Table[Name]["source"] extends Source ? Name : never]?: GivenValue<Table[Name]>;
};

export interface RunOption extends OptionDefinition<AnyForm, unknown, OptionSource> {
  readonly name: keyof Table;
}

/** The table as a list, for code that treats all options alike. */
export const RUN_OPTION_LIST: readonly RunOption[] = Object.entries(RUN_OPTIONS).map(([name, definition]) => ({
  ...definition,
  name: name as keyof Table,
}));

/** Asks `read` for each option's value, which must be of the option's form. Undefined leaves the option out. */
export function collectOptions(read: (option: RunOption) => unknown): GivenOptions {
  const entries = RUN_OPTION_LIST.map((option) => [option.name, read(option)]);
  return Object.fromEntries(entries.filter(([, value]) => value !== undefined));
}

/** Makes paths absolute, starting from `folder`. Whatever else `given` holds beside run options is left out. */
export const resolvePaths = (given: GivenOptions, folder: string): GivenOptions =>
  collectOptions(({ name, form }) => {
    const value = given[name];
    return value !== undefined && form.type !== "object" && form.resolve ? form.resolve(value, folder) : value;
  });

export const recordedOptions = (given: GivenOptions): GivenOptions =>
  collectOptions(({ name, recorded }) => (recorded ? given[name] : undefined));

/** Every option's value for a run in `cwd`. Its paths are absolute. */
export interface ResolvedOptions extends RunOptionValues<ExecutorName> {
  readonly cwd: string;
  readonly store: string;
}

export function withDefaults(given: GivenOptions, cwd: string): ResolvedOptions {
  const defaults = collectOptions((option) => option.default) as RunOptionValues<ExecutorName>;
  const values = { ...defaults, ...resolvePaths(given, cwd) };
  return { ...values, cwd, store: values.store ?? findStore(cwd) };
}
