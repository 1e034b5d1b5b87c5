/**
 * The options of a run, as in `--jobs 4`. Flags, `MILLRACE_*` variables, `millrace.json`, the library's options, the
 * record that `resume` reads and the manual's table all come from the table below. To add an option:
 *
 * 1. Add its entry. The key names it everywhere: `keepGoing` is `--keep-going` and `MILLRACE_KEEP_GOING`.
 * 2. Use it. The engine (`SessionOptions`) and every executor (`BackendOptions`) find it in their `options`.
 * 3. Write the manual's table again: `npx vitest run test/exec/run-options.test.ts --update`.
 *
 * If a program has a param of a like name, the param keeps the flag: see `cmd/cli/param-flags.ts`.
 */
import { STAGE_MODES } from "./exec-settings.ts";
import {
  ARGUMENT,
  type BlockForm,
  block,
  CACHE_LOCATION,
  count,
  FOLDER,
  listOf,
  MEMORY,
  type NamedBlocksForm,
  nonEmptyText,
  oneOf,
  POSITIVE_NUMBER,
  SWITCH,
  VARIABLE_NAMES,
  type ValueForm,
} from "./option-forms.ts";
import { TASK_OVERRIDES } from "./task-overrides.ts";

/**
 * Where an option can be given.
 *
 * - `anywhere`: as a flag, as a variable, in `millrace.json` and to the library.
 * - `flag`: only as a flag of `run`, `batch` and `resume`, since it would be a trap as a standing setting.
 * - `config`: only in `millrace.json` and to the library.
 */
export type OptionSource = "anywhere" | "flag" | "config";

export interface OptionDefinition<Form, Default, Source extends OptionSource> {
  readonly form: Form;
  readonly default: Default;
  readonly source: Source;
  /** Whether a run's record keeps the option, so that `resume` repeats it and `inspect` shows it. */
  readonly recorded: boolean;
  /** One letter, as in `-j`. */
  readonly alias?: string;
  /** One line for `--help`, with no full stop. */
  readonly help: string;
  /** For the manual, in Markdown, where it has more to say than `help`. */
  readonly manual?: string;
}

/** Checks an entry's default against its form, from which the type of the option's values is inferred. */
const option = <T, const Default extends NoInfer<T> | undefined, Source extends OptionSource>(
  definition: OptionDefinition<ValueForm<T>, Default, Source>,
): OptionDefinition<ValueForm<T>, Default, Source> => definition;

/** An object has no spelling as a flag or a variable. */
const blockOption = <T>(
  definition: OptionDefinition<BlockForm<T>, NoInfer<T>, "config">,
): OptionDefinition<BlockForm<T>, T, "config"> => definition;

const OUT_MODES = ["copy", "link"] as const;

export type OutMode = (typeof OUT_MODES)[number];

const namedBlocksOption = <T>(
  definition: OptionDefinition<NamedBlocksForm<T>, Readonly<Record<string, NoInfer<T>>>, "config">,
): OptionDefinition<NamedBlocksForm<T>, Readonly<Record<string, T>>, "config"> => definition;

export interface SlurmOptions {
  readonly partition?: string;
  readonly account?: string;
  /** Further arguments for `sbatch`. */
  readonly args?: readonly string[];
  readonly maxQueued?: number;
}

/**
 * The table. It is given the executors' names, because importing their registry would close a circle: every executor
 * imports the type of its options from here. `src/run/options.ts` joins the two.
 */
export const defineRunOptions = <Executor extends string>(executors: readonly (Executor | "auto")[]) => ({
  dryRun: option({
    form: SWITCH,
    default: false,
    source: "flag",
    recorded: false,
    alias: "n",
    help: "Show what is cached, what would run and why, without running any task or writing any file",
    manual:
      "Show the plan, without running any task or writing any file: what is cached, what would run and why, and what cannot be known yet",
  }),
  force: option({
    form: listOf(nonEmptyText("NAME"), "a list of names"),
    default: [],
    source: "flag",
    recorded: false,
    help: "Run the tasks of that name even if cached",
    manual: "Run the tasks of that name even if cached. An equal task of another name gets the new result too.",
  }),
  until: option({
    form: listOf(nonEmptyText("NAME"), "a list of names"),
    default: [],
    source: "flag",
    // So `resume` does the rest of the run.
    recorded: false,
    help: "Run only the tasks of that name and what they need",
    manual: "Run [only the tasks of that name](debugging.md#running-part-of-a-pipeline) and what they need",
  }),
  overwrite: option({
    form: SWITCH,
    default: false,
    source: "flag",
    recorded: false,
    help: "Let -o and Copy replace write-protected files, and files that the run read",
    manual: "Let `-o` and `Copy` replace [files that they would refuse](results.md#files-that-are-already-there)",
  }),
  prune: option({
    form: SWITCH,
    default: false,
    source: "flag",
    recorded: true,
    help: "Remove the files that an earlier run wrote to the -o folder and that are not in this result",
    manual:
      "Remove [the files of earlier runs](results.md#files-of-earlier-runs) from the `-o` folder, unless they were edited",
  }),
  outMode: option({
    form: oneOf(OUT_MODES),
    default: "copy",
    source: "anywhere",
    recorded: true,
    help: "Whether -o writes copies, or read-only hard links to the store",
    manual: "Whether `-o` writes copies, or [read-only hard links](results.md#links-in-place-of-copies) to the store",
  }),
  jobs: option({
    form: count(1),
    default: undefined,
    source: "anywhere",
    recorded: true,
    alias: "j",
    help: "Run at most this many tasks at once",
    manual: "Run at most this many tasks at once. It does not raise `--cpu` or `--mem`.",
  }),
  cpu: option({
    form: POSITIVE_NUMBER,
    default: undefined,
    source: "anywhere",
    recorded: true,
    help: "Cores to share among tasks; by default the machine's",
    manual: "Cores to share among tasks; by default what the machine or its cgroup has",
  }),
  /** In bytes. */
  mem: option({
    form: MEMORY,
    default: undefined,
    source: "anywhere",
    recorded: true,
    help: "Memory to share among tasks; by default the machine's",
    manual: "Memory to share among tasks; by default what the machine or its cgroup has",
  }),
  keepGoing: option({
    form: SWITCH,
    default: false,
    source: "anywhere",
    recorded: true,
    alias: "k",
    help: "After a failure, still do all that does not depend on it",
    manual:
      "After a failure, do all that does not depend on it. Otherwise nothing new starts, and running tasks finish.",
  }),
  retries: option({
    form: count(0),
    default: 0,
    source: "anywhere",
    recorded: true,
    help: "Retries for execs that set none",
  }),
  stage: option({
    form: oneOf(STAGE_MODES),
    default: "auto",
    source: "anywhere",
    recorded: true,
    help: "How inputs reach tasks, for execs that do not say",
    manual: "[How inputs reach tasks](inputs.md), for execs that do not say",
  }),
  executor: option({
    form: oneOf(executors),
    default: "auto",
    source: "anywhere",
    recorded: true,
    help: "Where tasks run",
    manual: "[Where tasks run](clusters.md)",
  }),
  ignoreImages: option({
    form: SWITCH,
    default: false,
    source: "anywhere",
    recorded: true,
    help: "Treat every exec as having no image",
  }),
  limitMemory: option({
    form: SWITCH,
    default: false,
    source: "anywhere",
    recorded: true,
    help: "Make mem a hard limit in local containers",
  }),
  store: option({
    form: FOLDER,
    default: undefined,
    source: "anywhere",
    // The store of a resumed run is the one in which its record was found.
    recorded: false,
    help: "The store; by default the nearest .millrace upward",
    manual: "The store; by default the nearest `.millrace` upward, or else a new one in the working directory",
  }),
  remote: option({
    form: CACHE_LOCATION,
    default: undefined,
    source: "anywhere",
    recorded: true,
    help: "A shared cache: s3://BUCKET/PREFIX or a folder",
    manual: "[A shared cache](clusters.md#a-shared-cache): `s3://BUCKET/PREFIX` or a folder",
  }),
  remoteReadOnly: option({
    form: SWITCH,
    default: false,
    source: "anywhere",
    recorded: true,
    help: "Use the shared cache, but add nothing to it",
  }),
  passEnv: option({
    form: VARIABLE_NAMES,
    default: [],
    source: "anywhere",
    recorded: true,
    help: "Hand tasks this variable; its value is neither keyed nor recorded",
  }),
  rawStrings: option({
    form: SWITCH,
    default: false,
    source: "anywhere",
    recorded: true,
    help: "Paste strings into scripts as code, as Reflow does",
  }),
  tasks: namedBlocksOption({
    form: TASK_OVERRIDES,
    default: {},
    source: "config",
    // A run that failed for lack of memory is resumed with more, so this is read afresh.
    recorded: false,
    help: "Settings for tasks by name",
    manual: "[Settings for tasks by name](#sizing-tasks)",
  }),
  slurm: blockOption({
    form: block<SlurmOptions>({
      partition: nonEmptyText("NAME"),
      account: nonEmptyText("NAME"),
      args: listOf(ARGUMENT, 'a list of arguments, such as ["--qos=long"]'),
      maxQueued: count(1),
    }),
    default: {},
    source: "config",
    // A cluster's details may have changed by the time that a run is resumed, so they are read afresh.
    recorded: false,
    help: "How jobs are submitted to Slurm",
    manual: "How jobs are submitted to [Slurm](clusters.md)",
  }),
});

export type RunOptionTable<Executor extends string = string> = ReturnType<typeof defineRunOptions<Executor>>;

/** The type of the values that can be given for an entry of the table. */
export type GivenValue<Entry> = Entry extends { form: ValueForm<infer T> }
  ? T
  : Entry extends { default: infer Block }
    ? Block
    : never;

/** The value of every option, with defaults filled in. */
export type RunOptionValues<Executor extends string = string> = {
  readonly [Name in keyof RunOptionTable]:
    | GivenValue<RunOptionTable<Executor>[Name]>
    | Extract<RunOptionTable[Name]["default"], undefined>;
};
