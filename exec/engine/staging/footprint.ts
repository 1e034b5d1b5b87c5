/** Tells afterwards what a script did to the inputs in its own folder. */
import { lstatSync, readdirSync } from "node:fs";
import { dirname } from "node:path";
import { Dir } from "../../../values/dir.ts";
import { isNamed } from "../../executors/layout.ts";
import { sha256 } from "../../files/hash.ts";
import { shouldYield, yieldToEventLoop } from "../../files/pace.ts";
import type { Input } from "./plan.ts";
import { succeeds } from "./shared-files.ts";

/** Empty for a file that is gone. */
function stateOf(path: string): string {
  let state = "";
  succeeds(() => {
    const stat = lstatSync(path);
    state = stat.isDirectory() ? readdirSync(path).join("/") : `${stat.ino} ${stat.size} ${stat.mtimeMs} ${stat.mode}`;
  });
  return state;
}

export class Footprint {
  readonly #before = new Map<Input, string>();

  /** Only the files of a dir that `isCopy` are looked at, so that a shared dir's cost does not grow with its size. */
  constructor(
    private readonly folder: string,
    private readonly isCopy: (input: Input) => boolean,
  ) {}

  async note(inputs: readonly Input[]): Promise<void> {
    const listings = new Map<string, string>();
    for (const input of inputs) this.#before.set(input, await this.#stateOf(input, listings));
  }

  /** The noted inputs that the script has changed, moved or removed, or has written beside. */
  async disturbed(): Promise<Input[]> {
    const found: Input[] = [];
    const listings = new Map<string, string>();
    for (const [input, before] of this.#before)
      if ((await this.#stateOf(input, listings)) !== before) found.push(input);
    return found;
  }

  async #stateOf(placed: Input, listings: Map<string, string>): Promise<string> {
    const path = `${this.folder}/${placed.path}`;
    const states = [stateOf(path)];
    // Named inputs lie in the working folder, where a script writes all sorts of things.
    if (!isNamed(placed.path)) {
      const beside = listings.get(dirname(path)) ?? sha256(stateOf(dirname(path)));
      listings.set(dirname(path), beside);
      states.push(beside);
    }
    if (placed.input instanceof Dir && this.isCopy(placed)) {
      for (const [inner] of placed.input.entries()) {
        states.push(stateOf(`${path}/${inner}`));
        if (shouldYield()) await yieldToEventLoop();
      }
    }
    return states.join("\n");
  }
}
