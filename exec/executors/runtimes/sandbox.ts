import { existsSync, lstatSync, readdirSync, readlinkSync, realpathSync } from "node:fs";
import { dirname } from "node:path";
import type { TaskFailure } from "../../failure.ts";
import type { Place } from "../../task.ts";
import { findProgram, requireBash, requireProgram, searchPath } from "../bash.ts";
import { declaredAssignments, hostVariables, machinePlace, passedVariables, type Variables } from "../environment.ts";
import type { ExecutorOptions, Job, Workspace } from "../executor.ts";
import { INSIDE, type Launch, mountsOf, notedFailure, ownAssignments, type Runtime } from "./runtime.ts";

const SYSTEM_FOLDERS = ["/usr", "/bin", "/sbin", "/lib", "/lib32", "/lib64", "/libx32", "/nix/store"];
/** The parts of /etc without which installed programs do not start. */
const SYSTEM_SETTINGS =
  /^(alternatives|ld\.so\..*|passwd|group|nsswitch\.conf|localtime|fonts|R|perl|python.*|java.*)$/;

const isWithin = (path: string, folder: string): boolean => `${path}/`.startsWith(`${folder}/`);

/** The `bin` folders on the PATH; for a conda or Python environment, the whole of it, since its programs need the rest. */
function programFolders(): string[] {
  const folders = searchPath()
    .split(":")
    .filter((folder) => /^\/.*\/s?bin\/?$/.test(folder) && existsSync(folder));
  const isEnvironment = (prefix: string): boolean =>
    existsSync(`${prefix}/conda-meta`) || existsSync(`${prefix}/pyvenv.cfg`);
  return folders.map((folder) => (isEnvironment(dirname(folder)) ? dirname(folder) : folder));
}

const readOnly = (path: string): string[] => ["--ro-bind-try", path, path];

/** Through bubblewrap, a task sees the system's programs, its inputs and its own folders, and has no network. */
export class Sandbox implements Runtime {
  readonly env: Variables;
  readonly #passed: Variables;
  readonly #system: string[];
  readonly #programs: string[];

  constructor(options: ExecutorOptions, workspace: Workspace) {
    this.#passed = passedVariables(options.passEnv);
    this.env = hostVariables(this.#passed);
    const folders = SYSTEM_FOLDERS.filter((folder) => existsSync(folder));
    // A project that lies among the system's folders must not be seen through them.
    const hidden = [process.cwd(), workspace.root].filter(
      (own) => existsSync(own) && folders.some((folder) => own !== folder && isWithin(own, folder)),
    );
    this.#system = [
      ...folders.flatMap((folder) =>
        lstatSync(folder).isSymbolicLink() ? ["--symlink", readlinkSync(folder), folder] : readOnly(folder),
      ),
      ...readdirSync("/etc")
        .filter((name) => SYSTEM_SETTINGS.test(name))
        .flatMap((name) => readOnly(`/etc/${name}`)),
      ...hidden.flatMap((own) => ["--tmpfs", own]),
    ];
    this.#programs = programFolders().filter((path) => !folders.some((folder) => isWithin(path, folder)));
  }

  async place(): Promise<Place> {
    requireProgram("bwrap", "the sandbox needs it; it is in the package bubblewrap");
    requireBash();
    return machinePlace("sandbox");
  }

  async command({ job, folder, interactive }: Launch): Promise<string[]> {
    const assignments = [...ownAssignments(job, this.#passed), ...declaredAssignments(job)];
    return [
      // Bubblewrap keeps root's capabilities unless it is told not to.
      ...["bwrap", "--unshare-all", "--cap-drop", "ALL", "--die-with-parent", "--hostname", "sandbox", ...this.#system],
      ...["--proc", "/proc", "--dev", "/dev", ...mountsOf(folder).flatMap((mount) => ["--bind", ...mount])],
      ...[...this.#programs.flatMap(readOnly), ...this.#tools(job), "--remount-ro", "/", "--chdir", INSIDE.work],
      ...assignments.flatMap((each) => [
        "--setenv",
        each.slice(0, each.indexOf("=")),
        each.slice(each.indexOf("=") + 1),
      ]),
      ...["--unsetenv", "OLDPWD", requireBash(), ...(interactive ? ["--norc"] : [INSIDE.wrapper])],
    ];
  }

  failure(_: Job, folder: string, ending: TaskFailure | undefined): TaskFailure | undefined {
    return notedFailure(folder, "bwrap", ending);
  }

  /** A declared tool is seen wherever it is installed. */
  #tools({ settings: { tools, env } }: Job): string[] {
    const isSeen = (path: string): boolean =>
      [...SYSTEM_FOLDERS, ...this.#programs].some((folder) => isWithin(path, folder));
    const paths = tools
      .flatMap((tool) => findProgram(tool, env.get("PATH")) ?? [])
      .flatMap((path) => [path, realpathSync(path)]);
    return [...new Set(paths)].filter((path) => !isSeen(path)).flatMap(readOnly);
  }
}
