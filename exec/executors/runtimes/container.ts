/** Podman and Docker, whose command lines are nearly the same. */
import { existsSync } from "node:fs";
import { z } from "zod";
import { InputError, type TaskFailure } from "../../failure.ts";
import type { Place } from "../../task.ts";
import { assignments, clientEnvironment, passedVariables, taskVariables } from "../environment.ts";
import type { BackendOptions, Job } from "../executor.ts";
import { isNamed, layOut } from "../layout.ts";
import { runCommand } from "../run-command.ts";
import type { Launch, Runtime } from "./runtime.ts";
import { INSIDE, inputMountsOf, mountsOf, notedFailure, noteOf } from "./wrapper.ts";

/** All that differs between the engines. */
interface Dialect {
  readonly program: string;
  readonly runFlags: readonly string[];
  readonly removeFlags: readonly string[];
}

interface Image {
  readonly id: string;
  readonly hasWorkingDir: boolean;
}

const INSPECTED = z.array(
  z.object({ Id: z.string(), Config: z.object({ WorkingDir: z.string().nullish() }).nullish() }),
);

/** Engines refuse a smaller limit. */
const MIN_MEMORY_LIMIT = 6 * 2 ** 20;

export const podman = (options: BackendOptions): Runtime =>
  new ContainerEngine(options, {
    program: "podman",
    // Root inside the container is the user who started podman, with or without privileges, so outputs are the user's.
    runFlags: ["--user=0:0", "--http-proxy=false", "--security-opt=label=disable"],
    removeFlags: ["--time=0", "--ignore"],
  });

export const docker = (options: BackendOptions): Runtime =>
  new ContainerEngine(options, {
    program: "docker",
    runFlags: [`--user=${process.getuid?.()}:${process.getgid?.()}`],
    removeFlags: [],
  });

class ContainerEngine implements Runtime {
  readonly env = clientEnvironment();
  /** By name and by id. */
  readonly #images = new Map<string, Promise<Image>>();

  constructor(
    private readonly options: BackendOptions,
    private readonly dialect: Dialect,
  ) {}

  async place(image: string): Promise<Place> {
    return { kind: "image", id: (await this.#resolve(image)).id };
  }

  async command(launch: Launch): Promise<string[]> {
    const { job, plainFolder, name, interactive } = launch;
    const { place } = job;
    if (place.kind !== "image") throw new Error(`${job.title} has no image, and so cannot run in a container`);
    const { hasWorkingDir } = await this.#resolve(place.id);
    const { program, runFlags } = this.dialect;
    const limit = this.#memoryLimit(job);
    const passed = Object.keys(passedVariables(this.options.passEnv));
    const variables = taskVariables(job, { passed, scratch: INSIDE.scratch });

    const command = [program, "run", "--rm", "--pull=never", "--log-driver=none", `--name=${name}`, ...runFlags];
    if (interactive) command.push("--interactive");
    if (interactive && process.stdin.isTTY) command.push("--tty");
    if (limit) command.push(`--memory=${limit}`, `--memory-swap=${limit}`);
    // A name is relative to the task's own working folder, so that wins over the image's.
    if (!hasWorkingDir || layOut(job.script).holes.flat().some(isNamed)) command.push(`--workdir=${INSIDE.work}`);
    for (const [outside, inside] of mountsOf(plainFolder)) command.push(`--volume=${outside}:${inside}`);
    for (const [outside, inside] of inputMountsOf(launch)) command.push(`--volume=${outside}:${inside}:ro`);
    // A bare name takes its value from the client's environment, which keeps the value off the command line.
    for (const variable of [...passed, ...assignments(variables)]) command.push(`--env=${variable}`);
    return [...command, "--entrypoint=bash", place.id, ...(interactive ? [] : [INSIDE.wrapper]), "-l"];
  }

  removal(name: string): string[] {
    return [this.dialect.program, "rm", "--force", ...this.dialect.removeFlags, name];
  }

  failure(job: Job, folder: string, ending: TaskFailure | undefined): TaskFailure | undefined {
    const failure = notedFailure(folder, this.dialect.program, ending);
    if (failure?.kind === "refused" && /bash.*(not found|no such file)/i.test(failure.problem)) {
      return { kind: "refused", problem: "its image has no bash, which scripts run under; add bash to the image" };
    }
    // Podman's monitor leaves a file `oom` in the client's working directory, which is the task's folder.
    const wasOomKilled = noteOf(folder, "oom") !== undefined || existsSync(`${folder}/oom`);
    const limit = this.#memoryLimit(job);
    return failure && failure.kind !== "timeout" && wasOomKilled && limit ? { kind: "out-of-memory", limit } : failure;
  }

  #memoryLimit(job: Job): number | undefined {
    const { mem } = job.settings;
    return this.options.limitMemory && mem > 0 ? Math.max(mem, MIN_MEMORY_LIMIT) : undefined;
  }

  /** Asks once in a run, so that an image which is rebuilt meanwhile cannot take the place of the one in the keys. */
  #resolve(image: string): Promise<Image> {
    const known = this.#images.get(image) ?? this.#inspect(image);
    this.#images.set(image, known);
    return known;
  }

  async #inspect(image: string): Promise<Image> {
    const engine = this.dialect.program;
    const { ok, stdout, complaint } = await runCommand([engine, "image", "inspect", "--", image]);
    const [found] = ok ? (INSPECTED.safeParse(JSON.parse(stdout)).data ?? []) : [];
    if (!found) {
      const isAbsent = /no such (image|object)|image not known|failed to find image/i.test(complaint);
      const remedy = `fetch it with \`${engine} pull ${image}\`, or use this machine's own programs with --executor host`;
      throw new InputError(
        isAbsent
          ? `the image ${image} is not on this machine; ${remedy}`
          : `${engine} cannot look up the image ${image}: ${complaint}`,
      );
    }
    const resolved = { id: found.Id.replace(/^sha256:/, ""), hasWorkingDir: Boolean(found.Config?.WorkingDir) };
    this.#images.set(resolved.id, Promise.resolve(resolved));
    return resolved;
  }
}
