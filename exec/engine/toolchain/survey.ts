/** Works out the part of a key that an exec's `tools` stand for. */
import { resolve } from "node:path";
import type { ContentHash } from "../../../values/file.ts";
import type { Variables } from "../../executors/environment.ts";
import { findProgram } from "../../executors/programs.ts";
import { InputError } from "../../failure.ts";
import type { Package, Software, ToolEnvironment } from "../../task-key.ts";
import { condaPackages, fingerprint, type HashFile, PythonPackages } from "./packages.ts";
import { asDependency, type Dependency, type PackageFolder, Programs } from "./programs.ts";
import { Snapshot } from "./snapshot.ts";

/** What an exec's tools are at one moment, and what was read to find that out. */
export interface Survey extends Software {
  /** Where the task finds its tools. */
  readonly paths: readonly string[];
  /** The tools that a relative folder on the PATH supplies here, and not in a task's folder. */
  readonly relative: readonly string[];
  /** The state of every file and folder that was read, by which a later change is noticed. */
  readonly snapshots: readonly Snapshot[];
}

interface Inventory {
  readonly snapshot: Snapshot;
  readonly packages: Promise<Package[]>;
}

export const notOnPath = (name: string): InputError =>
  new InputError(`the tool ${JSON.stringify(name)} is not on the PATH`);

/** Reads each environment once, however many execs use it. */
export class Surveyor {
  readonly #inventories = new Map<string, Inventory>();

  constructor(
    private readonly hashFile: HashFile,
    private readonly cwd: string,
    private readonly store: string,
  ) {}

  /** Where a tool is for this process. */
  locate(name: string, path: string | undefined): string | undefined {
    return name.includes("/") ? resolve(this.cwd, name) : name === "" ? undefined : findProgram(name, path);
  }

  /** Has the next survey read these environments again. */
  forget(snapshots: readonly Snapshot[]): void {
    for (const [id, { snapshot }] of this.#inventories) if (snapshots.includes(snapshot)) this.#inventories.delete(id);
  }

  /** `names` must be sorted, because their order goes into the key. */
  async survey(names: readonly string[], variables: Variables): Promise<Survey> {
    const snapshot = new Snapshot();
    const programs = new Programs(snapshot, variables, this.store);
    const uses = new Map<string, { readonly dependency: Dependency; readonly tools: Set<string> }>();
    const relative: string[] = [];
    const located = names.map((name) => {
      const here = this.locate(name, variables.PATH);
      const ours = here === undefined ? undefined : programs.at(here);
      const tasks = name.includes("/") ? ours : name === "" ? undefined : programs.onPath(name);
      const path = tasks?.calledAs ?? here;
      if (path === undefined) throw notOnPath(name);
      const dependencies = tasks ? programs.dependenciesOf(tasks) : [];
      if (ours && ours.path !== tasks?.path) {
        relative.push(name);
        // A script that changes to this folder does run it, so it counts too.
        dependencies.push(asDependency(ours), ...programs.dependenciesOf(ours));
      }
      for (const dependency of dependencies) {
        const use = uses.get(dependency.path) ?? { dependency, tools: new Set<string>() };
        uses.set(dependency.path, use);
        use.tools.add(name);
      }
      return { name, path, real: tasks?.path };
    });

    const snapshots = [snapshot];
    const describe = async (dependency: Dependency, tools: Set<string>): Promise<ToolEnvironment> => {
      if (dependency.kind === "program") {
        const content = fingerprint(await this.hashFile(dependency.path));
        return { kind: "program", tools: [...tools], packages: [[dependency.name, "", content]] };
      }
      const inventory = this.#inventory(dependency);
      snapshots.push(inventory.snapshot);
      const kind = dependency.kind === "conda" ? "conda" : "python";
      return { kind, tools: [...tools], packages: await inventory.packages };
    };
    const [tools, environments] = await Promise.all([
      Promise.all(
        located.map(
          async ({ name, path, real = path }): Promise<[string, ContentHash]> => [name, await this.hashFile(real)],
        ),
      ),
      Promise.all(Array.from(uses.values(), (use) => describe(use.dependency, use.tools))),
    ]);
    return {
      tools,
      environments: environments.length > 0 ? environments : undefined,
      paths: located.map(({ path }) => path),
      relative,
      snapshots,
    };
  }

  #inventory(folder: PackageFolder): Inventory {
    const id = `${folder.kind} ${folder.path}`;
    const known = this.#inventories.get(id);
    if (known) return known;
    const snapshot = new Snapshot();
    const inventory = { snapshot, packages: this.#readPackages(folder, snapshot) };
    this.#inventories.set(id, inventory);
    return inventory;
  }

  #readPackages({ kind, path }: PackageFolder, snapshot: Snapshot): Promise<Package[]> {
    if (kind === "conda") return condaPackages(snapshot, path);
    const python = new PythonPackages(snapshot, this.hashFile);
    return kind === "python" ? python.read(path) : python.readSources(path);
  }
}
