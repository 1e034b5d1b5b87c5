/** Finds the program that a task would run for a tool, and what that program in turn depends on. */
import { closeSync, openSync, readSync } from "node:fs";
import { basename, dirname, isAbsolute, resolve } from "node:path";
import { searchPath, type Variables } from "../../executors/environment.ts";
import { isProgram } from "../../executors/programs.ts";
import { METADATA } from "./packages.ts";
import { ifReadable, type Resolved, type Snapshot } from "./snapshot.ts";

/** A `conda-meta`, a folder of installed Python packages, or a folder of the user's own Python modules. */
export interface PackageFolder {
  readonly kind: "conda" | "python" | "python-sources";
  readonly path: string;
}

/** A folder of packages, or a program that the tool hands over to, such as its interpreter. */
export type Dependency = PackageFolder | { readonly kind: "program"; readonly path: string; readonly name: string };

export interface Program extends Resolved {
  /** The path by which it is called. */
  readonly calledAs: string;
}

const PYTHON = /^(?:platform-)?(?:python|pypy)(\d+\.\d+)?\d?[dmt]?$/;
const SYSTEM_PROGRAMS = /^(\/usr)?\/bin\/[^/]+$/;
const HEAD_BYTES = 2048;
/** Interpreters and shims can lead to one another. */
const MAX_DEPTH = 4;

export function headOf(path: string): string {
  const descriptor = ifReadable(() => openSync(path, "r"));
  if (descriptor === undefined) return "";
  try {
    const bytes = Buffer.alloc(HEAD_BYTES);
    return bytes.toString("utf8", 0, readSync(descriptor, bytes));
  } finally {
    closeSync(descriptor);
  }
}

/** The interpreter that a script names: a path, or a name for `env` to find. */
function interpreterOf(head: string): string | undefined {
  // pip starts a script so when the interpreter's path is too long for a `#!` line, or has a space.
  const relaunched = /^#!\/bin\/sh\n'''exec' (["']?)(\/.*?)\1 /.exec(head)?.[2];
  if (relaunched !== undefined) return relaunched;
  const [program, ...words] = /^#!\s*(.*)/.exec(head)?.[1]?.trim().split(/\s+/) ?? [];
  return program?.endsWith("/env") ? words.find((word) => !/^-|=/.test(word)) : program;
}

/** The folder above a program's `bin`. */
const prefixOf = (program: string): string | undefined => /^(.*)\/s?bin\/[^/]+$/.exec(program)?.[1];

export class Programs {
  constructor(
    private readonly snapshot: Snapshot,
    /** What the task is given: its `env`, and the variables that are passed on. */
    private readonly variables: Variables,
    /** A folder above the task's own. */
    private readonly store: string,
  ) {}

  at(path: string): Program | undefined {
    const found = this.snapshot.resolve(path);
    return found && { ...found, calledAs: path };
  }

  /** Passes over relative folders on the PATH, since a task starts in an empty folder of its own. */
  onPath(name: string, except?: string): Program | undefined {
    const { PATH = searchPath(), HOME } = this.variables;
    for (const entry of PATH.split(":")) {
      // Bash expands a tilde in the PATH.
      const folder = HOME !== undefined && /^~(\/|$)/.test(entry) ? HOME + entry.slice(1) : entry;
      const found = isAbsolute(folder) ? this.snapshot.search(folder, name) : undefined;
      if (found && found.path !== except && isProgram(found.path)) return { ...found, calledAs: `${folder}/${name}` };
    }
    return undefined;
  }

  /** None for a program outside any conda or Python environment. */
  dependenciesOf(program: Program, depth = 0): Dependency[] {
    if (depth > MAX_DEPTH || !program.stat.isFile()) return [];
    const head = headOf(program.path);
    const pyenv = /^export PYENV_ROOT="(.*)"\n(.*\n)*?exec .*pyenv"? exec /m.exec(head)?.[1];
    if (pyenv !== undefined)
      return this.#behindShim(program, pyenv).flatMap((real) => [
        asDependency(real),
        ...this.dependenciesOf(real, depth + 1),
      ]);
    return [...this.#packagesOf(program), ...this.#throughInterpreter(program, interpreterOf(head), depth)];
  }

  #throughInterpreter(script: Program, name: string | undefined, depth: number): Dependency[] {
    if (name === undefined) return [];
    const isSearched = !name.includes("/");
    const interpreter = isSearched ? this.onPath(name) : isAbsolute(name) ? this.at(name) : undefined;
    if (!interpreter?.stat.isFile()) return [];
    const python = PYTHON.exec(basename(interpreter.path));
    const prefix = prefixOf(script.path);
    // `pip install --user` and `--prefix` put a script's packages beside its `bin`, not beside the interpreter.
    const beside = python && prefix !== undefined ? this.#installedBelow(prefix, python[1]) : [];
    const found = [...beside, ...this.dependenciesOf(interpreter, depth + 1)];
    const isChosenByPath = isSearched && !SYSTEM_PROGRAMS.test(interpreter.path);
    return found.length > 0 || isChosenByPath ? [asDependency(interpreter), ...found] : [];
  }

  #packagesOf(program: Program): Dependency[] {
    const python = PYTHON.exec(basename(program.path));
    const version = python?.[1];
    const added = python ? this.#onPythonPath() : [];
    const users = (): Dependency[] => (python ? this.#usersPackages(version) : []);
    for (const prefix of program.chain.flatMap((path) => prefixOf(path) ?? [])) {
      const settings = this.snapshot.text(`${prefix}/pyvenv.cfg`);
      if (settings !== undefined) {
        const isOpen = /^include-system-site-packages\s*=\s*true/im.test(settings);
        return [
          ...added,
          ...this.#sitesBelow(prefix),
          ...(isOpen ? [...users(), ...this.#basePackages(settings)] : []),
        ];
      }
      const conda = this.snapshot.resolve(`${prefix}/conda-meta`);
      if (conda) return [...added, ...users(), { kind: "conda", path: conda.path }, ...this.#sitesBelow(prefix)];
    }
    return python ? [...added, ...users(), ...this.#installedBelow(dirname(dirname(program.path)), version)] : [];
  }

  /** Those of the interpreter from which a virtual environment was made. */
  #basePackages(settings: string): Dependency[] {
    const home = /^home\s*=\s*(.*\S)/m.exec(settings)?.[1];
    if (home === undefined) return [];
    const version = /^version(?:_info)?\s*=\s*(\d+\.\d+)/m.exec(settings)?.[1];
    const prefix = dirname(dirname(this.snapshot.resolve(`${home}/python${version}`)?.path ?? `${home}/python`));
    // Debian keeps its own packages in lib/python3, whatever the minor version.
    return [
      ...this.#installedBelow(prefix, version),
      ...this.#sitesBelow(prefix, version),
      ...this.#sitesBelow(prefix, "3"),
    ];
  }

  /** A task has a HOME of its own, so it sees the user's packages only if it is told where they are. */
  #usersPackages(version: string | undefined): Dependency[] {
    const { HOME, PYTHONUSERBASE, PYTHONNOUSERSITE } = this.variables;
    const base = PYTHONUSERBASE || (HOME && `${HOME}/.local`);
    return base && isAbsolute(base) && !PYTHONNOUSERSITE ? this.#sitesBelow(base, version) : [];
  }

  #onPythonPath(): Dependency[] {
    const folders = this.variables.PYTHONPATH?.split(":").filter(isAbsolute) ?? [];
    return folders
      .flatMap((folder) => this.#site(folder))
      .map((site) => (this.#hasInstalled(site) ? site : { kind: "python-sources", path: site.path }));
  }

  /** The folders to which pip has added packages. For the system's Python, it puts them below /usr/local. */
  #installedBelow(prefix: string, version: string | undefined): Dependency[] {
    return this.#sitesBelow(prefix === "/usr" ? "/usr/local" : prefix, version).filter((site) =>
      this.#hasInstalled(site),
    );
  }

  #hasInstalled({ path }: Dependency): boolean {
    return this.snapshot.list(path, METADATA).length > 0;
  }

  #sitesBelow(prefix: string, version?: string): Dependency[] {
    const pattern = new RegExp(`^(python|pypy)${version?.replace(".", "\\.") ?? "[\\d.]+"}t?$`);
    return [`${prefix}/lib`, `${prefix}/lib64`]
      .flatMap((lib) => this.snapshot.list(lib, pattern).map((name) => `${lib}/${name}`))
      .flatMap((folder) => [...this.#site(`${folder}/site-packages`), ...this.#site(`${folder}/dist-packages`)]);
  }

  #site(path: string): Dependency[] {
    const found = this.snapshot.resolve(path);
    return found ? [{ kind: "python", path: found.path }] : [];
  }

  /**
   * The programs that a pyenv shim may run. It goes by the nearest `.python-version` above the working folder, which
   * a task can leave, and so the global choice counts too.
   */
  #behindShim(shim: Program, root: string): Program[] {
    const name = basename(shim.calledAs);
    const { PYENV_VERSION } = this.variables;
    const global = this.snapshot.text(`${root}/version`) ?? "";
    const choices = PYENV_VERSION ? [PYENV_VERSION] : [this.#localVersion(resolve(this.store)) ?? global, global];
    const installed = this.snapshot.list(`${root}/versions`, /^[^.]/);
    return [...new Set(choices)].flatMap((choice) => {
      for (const wanted of choice
        .replace(/^#.*/gm, "")
        .split(/[\s:]+/)
        .filter(Boolean)) {
        if (wanted === "system") break;
        const matches = installed.includes(wanted) ? [] : installed.filter((each) => each.startsWith(`${wanted}.`));
        const programs = [wanted, ...matches].flatMap((each) => this.at(`${root}/versions/${each}/bin/${name}`) ?? []);
        if (programs.length > 0) return programs;
      }
      return this.onPath(name, shim.path) ?? [];
    });
  }

  #localVersion(folder: string): string | undefined {
    const text = this.snapshot.text(`${folder}/.python-version`);
    return text ?? (folder === "/" ? undefined : this.#localVersion(dirname(folder)));
  }
}

export const asDependency = ({ path, calledAs }: Program): Dependency => ({
  kind: "program",
  path,
  name: basename(calledAs),
});
