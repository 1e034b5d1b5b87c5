import { InputError } from "../../failure.ts";
import type { Place } from "../../task.ts";
import type { Workspace } from "../executor.ts";
import { machinePlace } from "../place.ts";
import { findProgram } from "../programs.ts";
import { containerRuntimesFor, type ExecutorOptions } from "../registry.ts";
import type { Runtime, RuntimeSelector } from "./runtime.ts";
import type { Sandbox } from "./sandbox.ts";

/** Chooses among the runtimes that this machine has, as the options ask, and loads only those that are used. */
export class InstalledRuntimes implements RuntimeSelector {
  #sandbox: Promise<Sandbox> | undefined;
  #container: Promise<Runtime> | undefined;

  constructor(
    private readonly options: ExecutorOptions,
    private readonly workspace: Workspace,
  ) {}

  async place(image: string | undefined): Promise<Place> {
    const { executor, ignoreImages } = this.options;
    if (executor === "sandbox") return (await this.#loadSandbox()).place();
    if (executor === "host" || ignoreImages || image === undefined) return machinePlace("host");
    return (await this.#loadContainerRuntime(image)).place(image);
  }

  async runtimeFor(place: Place): Promise<Runtime | undefined> {
    switch (place.kind) {
      case "host":
        return undefined;
      case "sandbox":
        return this.#loadSandbox();
      case "image":
        return this.#loadContainerRuntime(place.id);
    }
  }

  #loadSandbox(): Promise<Sandbox> {
    this.#sandbox ??= import("./sandbox.ts").then(({ Sandbox }) => new Sandbox(this.options, this.workspace));
    return this.#sandbox;
  }

  /** One runtime serves all images. `image` is only named in the error, if none is installed. */
  #loadContainerRuntime(image: string): Promise<Runtime> {
    if (this.#container) return this.#container;
    const candidates = containerRuntimesFor(this.options.executor);
    for (const [, { programs, load }] of candidates) {
      const program = programs.find((name) => findProgram(name));
      if (program === undefined) continue;
      this.#container = load(this.options, program);
      return this.#container;
    }
    const names = candidates.map(([name]) => name).join(" nor ");
    const lack = candidates.length === 1 ? `${names} is not` : `neither ${names} is`;
    throw new InputError(
      `the image ${image} needs a container engine, and ${lack} on the PATH; to use this machine's own programs, run with --executor host`,
    );
  }
}
