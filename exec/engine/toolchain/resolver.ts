import { basename } from "node:path";
import type { FileValue } from "../../../values/file.ts";
import { compareStrings } from "../../../values/strings.ts";
import type { Correction } from "../../corrections.ts";
import { passedVariables, type Variables } from "../../executors/environment.ts";
import type { Executor } from "../../executors/executor.ts";
import type { TaskNeeds } from "../../task.ts";
import type { Software, Toolchain } from "../../task-key.ts";
import { HostTools } from "./host-tools.ts";
import { Locales } from "./locale.ts";
import type { HashFile } from "./packages.ts";
import { notOnPath, Surveyor } from "./survey.ts";

/** The variables that decide which programs, packages and locale a task gets. */
const TOOLCHAIN_VARIABLES = [
  "PATH",
  "HOME",
  "LC_ALL",
  "LANG",
  "LOCPATH",
  "PYENV_VERSION",
  "PYTHONPATH",
  "PYTHONUSERBASE",
  "PYTHONNOUSERSITE",
];

/** Finds what an exec's `image`, `tools` and locale mean, once in a run for each distinct choice. */
export class ToolchainResolver {
  readonly #found = new Map<string, Promise<Toolchain>>();
  readonly #locales = new Locales();
  readonly #hashFile: HashFile;
  readonly #surveyor: Surveyor;
  readonly #passed: Variables;

  constructor(
    private readonly executor: Executor,
    loadFile: (path: string) => Promise<FileValue>,
    cwd: string,
    { passEnv, store }: { readonly passEnv: readonly string[]; readonly store: string } = { passEnv: [], store: cwd },
  ) {
    this.#hashFile = async (path) => (await loadFile(path)).hash;
    this.#surveyor = new Surveyor(this.#hashFile, cwd, store);
    this.#passed = passedVariables(passEnv.filter((name) => TOOLCHAIN_VARIABLES.includes(name)));
  }

  find({ image, tools, env }: TaskNeeds): Promise<Toolchain> {
    const declared = env.size === 0 ? [] : [...env].filter(([name]) => TOOLCHAIN_VARIABLES.includes(name));
    // Most execs name at most an image, and this runs for every task, so their choice is not serialized.
    const choice = tools.length + declared.length === 0 ? (image ?? "") : JSON.stringify([image, tools, declared]);
    let found = this.#found.get(choice);
    if (!found) {
      found = this.#find(image, [...new Set(tools)].sort(compareStrings), Object.fromEntries(declared));
      this.#found.set(choice, found);
    }
    return found;
  }

  async #find(image: string | undefined, names: readonly string[], declared: Variables): Promise<Toolchain> {
    const place = await this.executor.place(image);
    if (place.kind === "image") return { place, tools: await this.#hashHostTools(names, declared.PATH) };
    const variables = { ...this.#passed, ...declared };
    const locale = await this.#locales.find(variables, "LC_ALL" in this.#passed && !("LC_ALL" in declared));
    if (names.length === 0) return { place, tools: [], locale };

    const survey = await this.#surveyor.survey(names, variables);
    const corrections: Correction[] = [];
    if (place.kind === "host" && names.some((name) => basename(name) === "git"))
      corrections.push("enclosing-repository");
    if (survey.relative.length > 0) corrections.push("relative-path");
    const guard = new HostTools(this.#surveyor, variables, survey);
    return { place, tools: survey.tools, environments: survey.environments, locale, corrections, guard };
  }

  /**
   * For an exec that has both an image and `tools`. The image's own programs run, and its id stands for them.
   * The host's programs of those names are in the key too, though they cannot affect the result.
   */
  #hashHostTools(names: readonly string[], path: string | undefined): Promise<Software["tools"]> {
    return Promise.all(
      names.map(async (name) => {
        const program = this.#surveyor.locate(name, path);
        if (program === undefined) throw notOnPath(name);
        return [name, await this.#hashFile(program)] as const;
      }),
    );
  }
}
