import { resolve } from "node:path";
import type { ContentHash, FileValue } from "../../values/file.ts";
import { compareStrings } from "../../values/strings.ts";
import type { Surroundings } from "../description.ts";
import { findProgram } from "../executors/bash.ts";
import type { Executor } from "../executors/executor.ts";
import { InputError } from "../failure.ts";
import type { TaskNeeds } from "../task.ts";

/** Finds what an exec's `image` and `tools` mean, once in a run for each distinct choice. */
export class SurroundingsFinder {
  readonly #found = new Map<string, Promise<Surroundings>>();

  constructor(
    private readonly executor: Executor,
    private readonly loadFile: (path: string) => Promise<FileValue>,
    private readonly cwd: string,
  ) {}

  find({ image, tools, env }: TaskNeeds): Promise<Surroundings> {
    const path = env.get("PATH");
    const choice = tools.length === 0 ? (image ?? "") : JSON.stringify([image, tools, path]);
    let found = this.#found.get(choice);
    if (!found) {
      const hashes = [...new Set(tools)]
        .sort(compareStrings)
        .map(async (name) => [name, await this.#hashOf(name, path)] as const);
      found = Promise.all([this.executor.place(image), Promise.all(hashes)]).then(([place, named]) => ({
        place,
        tools: named,
      }));
      this.#found.set(choice, found);
    }
    return found;
  }

  async #hashOf(name: string, path: string | undefined): Promise<ContentHash> {
    const program = name.includes("/") ? resolve(this.cwd, name) : name === "" ? undefined : findProgram(name, path);
    if (program === undefined) throw new InputError(`the tool ${JSON.stringify(name)} is not on the PATH`);
    return (await this.loadFile(program)).hash;
  }
}
