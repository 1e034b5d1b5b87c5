import { existsSync } from "node:fs";
import { z } from "zod";
import { InputError, type TaskFailure } from "../../failure.ts";
import type { Place } from "../../task.ts";
import { findProgram } from "../bash.ts";
import { declaredAssignments, ownEnvironment, passedVariables } from "../environment.ts";
import type { ExecutorOptions, Job } from "../executor.ts";
import { runCommand } from "../programs.ts";
import { INSIDE, type Launch, mountsOf, notedFailure, noteOf, ownAssignments, type Runtime } from "./runtime.ts";

type Engine = "podman" | "docker";

const INSPECTED = z.array(
  z.object({ Id: z.string(), Config: z.object({ WorkingDir: z.string().nullish() }).nullish() }),
);

/** Engines refuse a smaller limit. */
const LEAST_LIMIT = 6 * 2 ** 20;

/** All that differs between the two engines. */
const DIALECTS: Readonly<Record<Engine, { readonly run: () => string[]; readonly remove: readonly string[] }>> = {
  // Under podman, root inside is whoever started it, with or without privileges. So outputs belong to the user.
  podman: {
    run: () => ["--user=0:0", "--http-proxy=false", "--security-opt=label=disable"],
    remove: ["--time=0", "--ignore"],
  },
  docker: { run: () => [`--user=${process.getuid?.()}:${process.getgid?.()}`], remove: [] },
};

export class Container implements Runtime {
  readonly env = ownEnvironment();
  readonly #engine: Engine | undefined;
  readonly #images = new Map<string, Promise<{ id: string; hasWorkingDir: boolean }>>();

  constructor(private readonly options: ExecutorOptions) {
    const { executor } = options;
    const engines: Engine[] = executor === "podman" || executor === "docker" ? [executor] : ["podman", "docker"];
    this.#engine = engines.find((engine) => findProgram(engine));
  }

  async place(image = ""): Promise<Place> {
    return { kind: "image", id: (await this.#inspect(image)).id };
  }

  async command({ job, folder, name, interactive }: Launch): Promise<string[]> {
    const id = job.place.kind === "image" ? job.place.id : "";
    const { hasWorkingDir } = await this.#inspect(id);
    const [engine, passed, limit] = [this.#engine ?? "podman", passedVariables(this.options.passEnv), this.#limit(job)];
    return [
      ...[engine, "run", "--rm", "--pull=never", "--log-driver=none", `--name=${name}`, ...DIALECTS[engine].run()],
      ...(interactive ? ["--interactive", ...(process.stdin.isTTY ? ["--tty"] : [])] : []),
      ...(limit ? [`--memory=${limit}`, `--memory-swap=${limit}`] : []),
      ...(hasWorkingDir ? [] : [`--workdir=${INSIDE.work}`]),
      ...mountsOf(folder).map(([outside, inside]) => `--volume=${outside}:${inside}`),
      // A bare name takes its value from the client's environment, which keeps that off the command line.
      ...[...ownAssignments(job, passed), ...Object.keys(passed), ...declaredAssignments(job)].map(
        (each) => `--env=${each}`,
      ),
      ...["--entrypoint=bash", id, ...(interactive ? [] : [INSIDE.wrapper]), "-l"],
    ];
  }

  removal(name: string): string[] {
    const engine = this.#engine ?? "podman";
    return [engine, "rm", "--force", ...DIALECTS[engine].remove, name];
  }

  failure(job: Job, folder: string, ending: TaskFailure | undefined): TaskFailure | undefined {
    const failure = notedFailure(folder, this.#engine ?? "podman", ending);
    if (failure?.kind === "refused" && /bash.*(not found|no such file)/i.test(failure.problem)) {
      return { kind: "refused", problem: "its image has no bash, which scripts run under; add bash to the image" };
    }
    // Podman's monitor leaves a file `oom` in the client's working directory, which is the task's folder.
    const wasStarved = noteOf(folder, "oom") !== undefined || existsSync(`${folder}/oom`);
    const limit = this.#limit(job);
    return failure && failure.kind !== "timeout" && wasStarved && limit ? { kind: "out-of-memory", limit } : failure;
  }

  #limit({
    settings: {
      resources: { mem },
    },
  }: Job): number | undefined {
    return this.options.limitMemory && mem > 0 ? Math.max(mem, LEAST_LIMIT) : undefined;
  }

  /** Once in a run, so that an image rebuilt meanwhile cannot mix with the one in the keys. */
  #inspect(image: string): Promise<{ id: string; hasWorkingDir: boolean }> {
    const known = this.#images.get(image) ?? this.#askEngine(image);
    this.#images.set(image, known);
    return known;
  }

  async #askEngine(image: string): Promise<{ id: string; hasWorkingDir: boolean }> {
    const engine = this.#engine;
    if (!engine) {
      const lack = ["podman", "docker"].includes(this.options.executor)
        ? `${this.options.executor} is not`
        : "neither podman nor docker is";
      throw new InputError(
        `the image ${image} needs a container engine, and ${lack} on the PATH; to use this machine's own programs, run with --executor host`,
      );
    }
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
