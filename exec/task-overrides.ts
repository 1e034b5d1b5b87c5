/** The `tasks` block of `millrace.json`, by which a site sizes a program's tasks without editing the program. */
import { InvalidValue } from "../util/invalid-value.ts";
import { parseDuration, parseSize } from "../util/units.ts";
import { type ExecSettings, type SettingName, STAGE_MODES } from "./exec-settings.ts";
import { blocksByName, count, MEMORY, oneOf, POSITIVE_NUMBER, type ValueForm } from "./option-forms.ts";
import { type TaskName, taskTitle } from "./task.ts";

export interface TaskOverride {
  readonly cpu?: number;
  /** Bytes, or a size such as `"4 GiB"`. */
  readonly mem?: number | string;
  /** Seconds, or a duration such as `"12h"`. */
  readonly timeout?: number | string;
  readonly retries?: number;
  readonly stage?: (typeof STAGE_MODES)[number];
}

/** By a task's name, by a pattern with `*` and `?`, or by `"*"` for the defaults. */
export type TaskOverrides = Readonly<Record<string, TaskOverride>>;

const DEFAULTS = "*";

const toBytes = (mem: number | string): number => (typeof mem === "string" ? parseSize(mem) : mem);

function toSeconds(timeout: unknown): number {
  const seconds = typeof timeout === "string" && !/^\d+$/.test(timeout) ? parseDuration(timeout) / 1000 : timeout;
  const number = typeof seconds === "string" ? Number(seconds) : seconds;
  if (typeof number !== "number" || !Number.isFinite(number) || number <= 0)
    throw new InvalidValue("seconds above 0 or a duration, such as 90s or 12h");
  return Math.ceil(number);
}

/** The library takes text too, so that the block which `millrace usage` suggests fits there as it is. */
const SIZE: ValueForm<number | string> = {
  ...MEMORY,
  check: (value) => (typeof value === "string" ? MEMORY.parse(value) : MEMORY.check(value)),
};

const DURATION: ValueForm<number | string> = { type: "number", parse: toSeconds, check: toSeconds };

export const TASK_OVERRIDES = blocksByName<TaskOverride>({
  cpu: POSITIVE_NUMBER,
  mem: SIZE,
  timeout: DURATION,
  retries: count(0),
  stage: oneOf(STAGE_MODES),
});

const isPattern = (entry: string): boolean => /[*?]/.test(entry);

function patternOf(entry: string): RegExp {
  const escaped = entry.replace(/[\\^$.+()[\]{}|]/g, "\\$&");
  return new RegExp(`^${escaped.replace(/\*+/g, ".*").replaceAll("?", ".")}$`, "su");
}

/** What an entry can match: a dotted part of the name, or the whole name. */
const namesOf = (name: string): string[] => [...name.split("."), name];

/** Only an entry with a `[` looks at labels, so `*ref*` does not catch `align[reference]`. */
const hasLabel = (entry: string): boolean => entry.includes("[");

type Settings = Partial<Pick<ExecSettings, keyof TaskOverride>>;

function settingsOf({ mem, timeout, ...rest }: TaskOverride): Settings {
  const converted = { ...rest, mem: mem && toBytes(mem), timeout: timeout && toSeconds(timeout) };
  return Object.fromEntries(Object.entries(converted).filter(([, value]) => value !== undefined));
}

/** Applies a `tasks` block. */
export class TaskSizer {
  readonly #entries: ReadonlyMap<string, Settings>;
  readonly #patterns: readonly (readonly [entry: string, pattern: RegExp])[];

  constructor(overrides: TaskOverrides) {
    const entries = Object.entries(overrides).filter(([, override]) => override !== undefined);
    this.#entries = new Map(entries.map(([entry, override]) => [entry, settingsOf(override)]));
    const patterns = [...this.#entries.keys()].filter((entry) => entry !== DEFAULTS && isPattern(entry));
    this.#patterns = patterns.map((entry) => [entry, patternOf(entry)]);
  }

  /**
   * From weakest to strongest: `"*"`, the program, patterns in the order written, a dotted part of the task's name, its
   * name, and its name with its label. `given` has the settings that the exec itself gives.
   */
  apply(task: TaskName, settings: ExecSettings, given: ReadonlyMap<SettingName, unknown>): ExecSettings {
    if (this.#entries.size === 0) return settings;
    const names = namesOf(task.name);
    const titles = task.label === "" ? [] : names.map((name) => taskTitle({ name, label: task.label }));
    const patterns = this.#patterns
      .filter(([entry, pattern]) => (hasLabel(entry) ? titles : names).some((each) => pattern.test(each)))
      .map(([entry]) => entry);
    const own = Object.fromEntries([...given.keys()].map((name) => [name, settings[name]]));
    const stronger = [...patterns, ...names, ...titles].map((entry) => this.#entries.get(entry));
    return Object.assign({ ...settings }, this.#entries.get(DEFAULTS), own, ...stronger);
  }

  /** The entries that match none of these execs. Labels are not known before a run, so they are not checked. */
  unmatched(execNames: readonly string[]): string[] {
    const names = execNames.flatMap(namesOf);
    return [...this.#entries.keys()].filter((entry) => {
      const pattern = patternOf(entry.replace(/\[.*/s, ""));
      return entry !== DEFAULTS && !names.some((name) => pattern.test(name));
    });
  }
}
