import { existsSync, lstatSync, readdirSync, readlinkSync, realpathSync } from "node:fs";
import { dirname, isAbsolute, resolve } from "node:path";
import type { TaskFailure } from "../../failure.ts";
import { isInside } from "../../files/location.ts";
import type { Place } from "../../task.ts";
import { requireBash } from "../bash.ts";
import { hostDefaults, passedVariables, searchPath, taskVariables, type Variables } from "../environment.ts";
import type { BackendOptions, Job, Workspace } from "../executor.ts";
import { machinePlace } from "../place.ts";
import { findProgram, requireProgram } from "../programs.ts";
import type { Launch, Runtime } from "./runtime.ts";
import { INSIDE, inputMountsOf, mountsOf, notedFailure } from "./wrapper.ts";

const SYSTEM_FOLDERS = ["/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/libx32", "/nix/store"];
/** The parts of /etc without which installed programs do not start. */
const SYSTEM_SETTINGS =
  /^(alternatives|ld\.so\..*|passwd|group|nsswitch\.conf|localtime|fonts|R|perl|python.*|java.*)$/;

/** The `bin` folders on the PATH; for a conda or Python environment, the whole of it, since its programs need the rest. */
function programFolders(): string[] {
  const folders = searchPath()
    .split(":")
    .filter((folder) => /^\/.*\/s?bin\/?$/.test(folder) && existsSync(folder));
  const isEnvironment = (prefix: string): boolean =>
    existsSync(`${prefix}/conda-meta`) || existsSync(`${prefix}/pyvenv.cfg`);
  return folders.map((folder) => (isEnvironment(dirname(folder)) ? dirname(folder) : folder));
}

/**
 * A path, and each path that its symbolic links lead to in the sandbox: `a`, `b` and `c` for a -> b -> c.
 * A folder that is a link outside is mounted as a plain folder, so a `..` can lead elsewhere inside than outside.
 */
function linkChain(path: string): string[] {
  const chain = [path];
  let outside = path;
  let inside = path;
  while (lstatSync(outside).isSymbolicLink()) {
    const target = readlinkSync(outside);
    outside = isAbsolute(target) ? target : `${dirname(outside)}/${target}`;
    inside = resolve(dirname(inside), target);
    chain.push(inside);
  }
  return chain;
}

const readOnly = (path: string): string[] => ["--ro-bind-try", path, path];

/** Bubblewrap's arguments for the system's folders. `hidden` folders are covered up where they lie among those. */
function systemMounts(folders: readonly string[], hidden: readonly string[]): string[] {
  const mount = (folder: string): string[] =>
    lstatSync(folder).isSymbolicLink() ? ["--symlink", readlinkSync(folder), folder] : readOnly(folder);
  const settings = readdirSync("/etc").filter((name) => SYSTEM_SETTINGS.test(name));
  const isExposed = (path: string): boolean =>
    existsSync(path) && folders.some((folder) => path !== folder && isInside(path, folder));
  return [
    ...folders.flatMap(mount),
    ...settings.flatMap((name) => readOnly(`/etc/${name}`)),
    ...hidden.filter(isExposed).flatMap((path) => ["--tmpfs", path]),
  ];
}

/** Through bubblewrap, a task sees the system's programs, its inputs and its own folders, and has no network. */
export class Sandbox implements Runtime {
  readonly env: Variables;
  readonly #passed: readonly string[];
  readonly #systemMounts: readonly string[];
  /** Those that are not among the system's folders. */
  readonly #programFolders: readonly string[];

  constructor(options: BackendOptions, workspace: Workspace) {
    const passed = passedVariables(options.passEnv);
    this.#passed = Object.keys(passed);
    this.env = { ...hostDefaults(this.#passed), ...passed };
    const system = SYSTEM_FOLDERS.filter((folder) => existsSync(folder));
    // A project in, say, /usr/src must not be seen through /usr.
    this.#systemMounts = systemMounts(system, [process.cwd(), workspace.root]);
    this.#programFolders = programFolders().filter((path) => !system.some((folder) => isInside(path, folder)));
  }

  async place(): Promise<Place> {
    requireProgram("bwrap", "the sandbox needs it; it is in the package bubblewrap");
    requireBash();
    return machinePlace("sandbox");
  }

  async command(launch: Launch): Promise<string[]> {
    const { job, plainFolder, interactive } = launch;
    const variables = taskVariables(job, { passed: this.#passed, scratch: INSIDE.scratch });
    return [
      // Bubblewrap keeps root's capabilities unless it is told not to.
      ...["bwrap", "--unshare-all", "--cap-drop", "ALL", "--die-with-parent", "--hostname", "sandbox"],
      ...this.#systemMounts,
      ...["--proc", "/proc", "--dev", "/dev"],
      ...mountsOf(plainFolder).flatMap((mount) => ["--bind", ...mount]),
      ...inputMountsOf(launch).flatMap((mount) => ["--ro-bind", ...mount]),
      ...this.#programFolders.flatMap(readOnly),
      ...this.#toolMounts(job),
      ...["--remount-ro", "/", "--chdir", INSIDE.work],
      ...Object.entries(variables).flatMap((variable) => ["--setenv", ...variable]),
      ...["--unsetenv", "OLDPWD"],
      requireBash(),
      interactive ? "--norc" : INSIDE.wrapper,
    ];
  }

  failure(_: Job, folder: string, ending: TaskFailure | undefined): TaskFailure | undefined {
    return notedFailure(folder, "bwrap", ending);
  }

  /** A declared tool is seen wherever it is installed, and at each path that its links lead through. */
  #toolMounts({ settings: { tools, env } }: Job): string[] {
    const isSeen = (path: string): boolean =>
      [...SYSTEM_FOLDERS, ...this.#programFolders].some((folder) => isInside(path, folder));
    const filesByPath = new Map<string, string>();
    for (const program of tools.flatMap((tool) => findProgram(tool, env.get("PATH")) ?? [])) {
      const file = realpathSync.native(program);
      for (const path of [...linkChain(program), file]) if (!isSeen(path)) filesByPath.set(path, file);
    }
    return [...filesByPath].flatMap(([path, file]) => ["--ro-bind-try", file, path]);
  }
}
