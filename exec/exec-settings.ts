/**
 * The settings of an exec, as in `exec(cpu := 2, image := "ubuntu")`. The checker, the evaluator, the task's key and the
 * manual's table all come from `EXEC_SETTINGS`. To add a setting:
 *
 * 1. Add its entry below.
 * 2. Use it. An executor finds it in `job.settings`, and the engine in `request.settings`.
 * 3. Write the manual's table again: `npx vitest run test/src/doc/exec-settings.test.ts --update`.
 */
import { isDeepStrictEqual } from "node:util";
import { compareStrings } from "../values/strings.ts";
import type { Value } from "../values/value.ts";
import {
  BYTES,
  choiceOf,
  FLAG,
  IMAGE_NAME,
  intAtLeast,
  numberAtLeast,
  optional,
  SECONDS,
  type SettingForm,
  TEXT,
  TEXT_LIST,
  TEXT_MAP,
} from "./setting-forms.ts";

/** A key is the hash of JSON, so it can hold only what JSON keeps. A `Map`, for example, would become `{}`. */
export type KeyedValue = string | number | boolean | readonly KeyedValue[];

/** For a setting that chooses the task's software or variables, and has a field of its own in the `Description`. */
interface OwnField<Field extends string> {
  readonly field: Field;
  /** For the manual: what that field holds of the setting. */
  readonly holds: string;
  /** Whether to look for what the setting names as soon as it is known, before the task's inputs are ready. */
  readonly checkAhead: boolean;
}

export interface SettingDefinition<T = unknown, InKey = boolean | OwnField<string>> {
  readonly form: SettingForm<T>;
  readonly default: NoInfer<T>;
  /**
   * Whether the task's result can depend on the setting. With `true`, any value but the default goes into the key, and
   * `why` names a change of it. Never change the default of such a setting: keys would stay the same while their
   * meaning changed.
   */
  readonly inKey: InKey;
  /** For the manual, in Markdown. */
  readonly help: string;
}

/** What `inKey` may be for a setting whose values have the type `T`. */
type KeyChoice<T> = false | OwnField<string> | ([T] extends [KeyedValue | undefined] ? true : never);

/** Checks an entry of the table against its form, from which the type of the setting's values is inferred. */
const setting = <T, const InKey extends KeyChoice<T>>(
  definition: SettingDefinition<T, InKey>,
): SettingDefinition<T, InKey> => definition;

/** How inputs reach a task. */
export const STAGE_MODES = ["copy", "auto", "link"] as const;

export const EXEC_SETTINGS = {
  image: setting({
    form: IMAGE_NAME,
    default: undefined,
    inKey: { field: "place", holds: "Its resolved id", checkAhead: true },
    help: "The container image to run in. Without one, the script runs on the host.",
  }),
  cpu: setting({
    form: numberAtLeast(0),
    default: 1,
    inKey: false,
    help: "How many processors to reserve.",
  }),
  mem: setting({
    form: BYTES,
    default: 0,
    inKey: false,
    help: 'How much memory to reserve, in bytes or as a size: `4*GiB` or `"4 GiB"`. 0 asks for no particular amount.',
  }),
  disk: setting({
    form: BYTES,
    default: 0,
    inKey: false,
    help: "Disk space, written like `mem`. The value is checked, but no executor reserves it.",
  }),
  cpufeatures: setting({
    form: TEXT_LIST,
    default: [],
    inKey: false,
    help: "Features of the processor. The type is checked, but no executor reserves them.",
  }),
  nondeterministic: setting({
    form: FLAG,
    default: false,
    inKey: false,
    help: "Says that the script may give other bytes when it runs again. Its result is still cached.",
  }),
  env: setting({
    form: TEXT_MAP,
    default: new Map(),
    inKey: { field: "env", holds: "Yes", checkAhead: false },
    help: "Environment variables for the script.",
  }),
  tools: setting({
    form: TEXT_LIST,
    default: [],
    inKey: { field: "tools", holds: "Their content", checkAhead: true },
    help: "Programs of the host that the script depends on. A missing one is an error before the script starts.",
  }),
  retries: setting({
    form: optional(intAtLeast(0)),
    default: undefined,
    inKey: false,
    help: "How many more attempts a task gets if it fails. If this is not set, the run's `--retries` applies.",
  }),
  timeout: setting({
    form: optional(SECONDS),
    default: undefined,
    inKey: false,
    help: 'How long one attempt may take, in seconds or as a duration: `90`, `"4h"` or `"1h30m"`.',
  }),
  stage: setting({
    form: optional(choiceOf(STAGE_MODES)),
    default: undefined,
    // `describe` adds it to the key of a task that could tell its inputs from copies.
    inKey: false,
    help: '[How inputs reach the task](inputs.md): `"copy"`, `"auto"` or `"link"`. If this is not set, the run\'s `--stage` applies. A result made with symbolic links has a key of its own.',
  }),
  tag: setting({
    form: optional(TEXT),
    default: undefined,
    inKey: false,
    help: "A label to show beside the task's name, as in `align[liver]`.",
  }),
  cache: setting({
    form: FLAG,
    default: true,
    inKey: false,
    help: "With `false`, the task bypasses the cache and runs once in every run.",
  }),
  keep: setting({
    form: FLAG,
    default: false,
    inKey: false,
    help: "With `true`, `gc` keeps the task's outputs as it keeps the run's result.",
  }),
};

type Table = typeof EXEC_SETTINGS;

export type SettingName = keyof Table;

/** Every setting of one task, with the default where the exec gives none. */
export type ExecSettings = { readonly [Name in SettingName]: Table[Name]["default"] };

/** The settings that have a field of their own in the `Description`. */
export type ToolchainSettingName = {
  [Name in SettingName]: Table[Name]["inKey"] extends boolean ? never : Name;
}[SettingName];

export type OwnDescriptionField = Table[ToolchainSettingName]["inKey"]["field"];

export type SettingTable = Readonly<Record<string, SettingDefinition>>;

export const isSettingName = (name: string): name is SettingName => Object.hasOwn(EXEC_SETTINGS, name);

export const DEFAULT_EXEC_SETTINGS = Object.fromEntries(
  Object.entries(EXEC_SETTINGS).map(([name, definition]) => [name, definition.default]),
) as ExecSettings;

/** Converts the values that an exec gives, and fills in the defaults. Throws a `ValueError` for a value out of range. */
export function convertSettings(
  given: ReadonlyMap<SettingName, Value>,
  warn: (name: SettingName, message: string) => void,
): ExecSettings {
  const settings = { ...DEFAULT_EXEC_SETTINGS };
  for (const [name, value] of given) {
    const converted = EXEC_SETTINGS[name].form.convert(value, { name, warn: (message) => warn(name, message) });
    Object.assign(settings, { [name]: converted });
  }
  return settings;
}

/** The settings with `inKey: true` that differ from their defaults, in order of name. */
export type KeyedSettings = Readonly<Record<string, KeyedValue>>;

/** Undefined if there are none, so that adding a setting to the table leaves the keys of other tasks as they are. */
export function keyedSettings(
  settings: Readonly<Record<string, unknown>>,
  table: SettingTable,
): KeyedSettings | undefined {
  const names = Object.entries(table)
    .filter(([name, definition]) => definition.inKey === true && !isDeepStrictEqual(settings[name], definition.default))
    .map(([name]) => name);
  if (names.length === 0) return undefined;
  // `KeyChoice` allows `inKey: true` only where the values are `KeyedValue`s.
  return Object.fromEntries(names.sort(compareStrings).map((name) => [name, settings[name] as KeyedValue]));
}
