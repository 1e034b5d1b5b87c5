/** Gathers the names that one task's script gives, and refuses those that cannot all be in one working folder. */
import { foldersAbove, showName } from "../../exec/script-checks.ts";
import type { HolePart } from "../../exec/task.ts";
import { type Content, Dir, dirFrom } from "../../values/dir.ts";
import { ValueError } from "../../values/error.ts";
import { FileValue } from "../../values/file.ts";
import type { GivenName, Mention } from "./mentions.ts";
import { type Frame, Site } from "./site.ts";

type Target = Mention["target"];

/** The first use of a name, and what lies there. */
interface Claim {
  readonly name: GivenName;
  target: Target;
}

function isSame(a: Target, b: Target): boolean {
  if (a instanceof FileValue && b instanceof FileValue) return a.hash === b.hash;
  return a === b || (a instanceof Dir && b instanceof Dir && a.equals(b));
}

export class ScriptNames {
  readonly #claims = new Map<string, Claim>();
  readonly #ofOutputs = new Map<number, string>();
  /** By binding and then by path, the first name that each variable is given. */
  readonly #ofVariables = new Map<object, Map<string, string>>();

  /** Throws an error at the `named` that conflicts with another. */
  constructor(
    mentions: readonly Mention[],
    private readonly outputNames: readonly string[],
    private readonly frame: Frame,
  ) {
    for (const mention of mentions) this.#add(mention);
    for (const claim of this.#claims.values()) this.#nest(claim);
  }

  /** A mention with no name of its own takes that of its output or variable. */
  partFor({ target, variable, name: given }: Mention): HolePart {
    if (typeof target === "number") return { kind: "output", index: target, name: this.#ofOutputs.get(target) };
    const name = given?.text ?? (variable && this.#ofVariables.get(variable.binding)?.get(variable.path));
    const placed = name === undefined ? undefined : this.#claims.get(name)?.target;
    return { kind: "input", input: placed instanceof Dir ? placed : target, name };
  }

  #add({ target, variable, name }: Mention): void {
    if (!name) return;
    const { text } = name;
    const claim = this.#claims.get(text);
    if (!claim) this.#claims.set(text, { name, target });
    else if (!isSame(claim.target, target))
      this.#fail(name, `${showName(text)} cannot be the name of both ${this.#both(claim.target, target)}`, claim.name);

    if (typeof target === "number") {
      const earlier = this.#ofOutputs.get(target) ?? text;
      if (earlier !== text)
        this.#fail(name, `${this.#shown(target)} cannot be named both ${showName(earlier)} and ${showName(text)}`);
      this.#ofOutputs.set(target, text);
    } else if (variable) {
      const byPath = this.#ofVariables.get(variable.binding) ?? new Map<string, string>();
      if (!byPath.has(variable.path)) byPath.set(variable.path, text);
      this.#ofVariables.set(variable.binding, byPath);
    }
  }

  /** Adds an input to each named dir that it lies in. Nothing else can lie below another name. */
  #nest({ name, target }: Claim): void {
    for (const folder of foldersAbove(name.text)) {
      const outer = this.#claims.get(folder);
      if (!outer) continue;
      const problem = `${this.#shown(target)} cannot be named ${showName(name.text)}, because ${showName(folder)}`;
      if (typeof target === "number" || !(outer.target instanceof Dir))
        this.#fail(name, `${problem} is the name of ${this.#shown(outer.target)}`, outer.name);
      const merged = withInput(outer.target, name.text.slice(folder.length + 1), target);
      if (!merged) this.#fail(name, `${problem} is a dir that has other content there`, outer.name);
      outer.target = merged;
    }
  }

  #shown(target: Target): string {
    if (typeof target === "number") return `the output ${this.outputNames[target]}`;
    return target instanceof Dir ? "an input dir" : "an input file";
  }

  #both(a: Target, b: Target): string {
    const [first, second] = [a, b].map((target) => this.#shown(target));
    return first === second ? `${first} and another with different content` : `${first} and ${second}`;
  }

  #fail(name: GivenName, message: string, other?: GivenName): never {
    const at = other && other.span !== name.span ? other.span.source.position(other.span.start) : undefined;
    const where = at ? `; see also line ${at.line}, column ${at.column}` : "";
    throw new Site(name.span, this.frame).placeError(new ValueError(message + where));
  }
}

/** The dir with an input added at a path. Undefined if that would replace any of its content. */
function withInput(dir: Dir, path: string, input: Content): Dir | undefined {
  const entries =
    input instanceof Dir
      ? input.entries().map(([inner, file]) => [`${path}/${inner}`, file] as const)
      : [[path, input] as const];
  const missing = entries.filter(([each, { hash }]) => dir.get(each)?.hash !== hash);
  if (missing.length === 0) return dir;
  if (missing.some(([each]) => dir.get(each))) return undefined;
  try {
    return dir.plus(dirFrom(missing));
  } catch (error) {
    // One has a file where the other has a folder.
    if (error instanceof ValueError) return undefined;
    throw error;
  }
}
