/**
 * Looks at a result that is still being computed, or has failed, and finds the files that are finished. It demands
 * nothing and changes nothing, so it has no bearing on any value or task.
 *
 * In a sum of dirs the later one wins. An operand that is pending could bring any path, unless `dirs.Under`, `dirs.Make`
 * or `dirs.FromList` says which, so the files before it are provisional. An operand that has failed brings none.
 */
import type { Type } from "../../types/type.ts";
import { present } from "../../util/present.ts";
import { type DirEntry, isProperPath } from "../../values/dir.ts";
import type { FileValue } from "../../values/file.ts";
import { leafFile, placesIn } from "../../values/layout.ts";
import { asDir, asFile, asList, asMap, asString, itemOf } from "../../values/narrow.ts";
import type { Value } from "../../values/value.ts";
import { completeSoFar } from "../eval/complete.ts";
import { PartCounter } from "../eval/memory.ts";
import { isPending, latest, type Pending } from "../eval/pending.ts";
import type { Lazy } from "../eval/site.ts";
import { asFolder } from "../stdlib/dirs.ts";
import { textFile } from "../stdlib/files.ts";

export interface FinishedParts {
  readonly files: DirEntry[];
  /** The paths of those `files` that a pending operand could still replace. */
  readonly provisional: Set<string>;
  /** The paths of the files and folders that are not finished. An empty one stands for the whole. */
  readonly missing: string[];
}

/** Throws a `ValueError` if the result has too many parts. */
export function finishedParts(result: Lazy, resultType: Type, loneName: string): FinishedParts {
  const parts: FinishedParts = { files: [], provisional: new Set(), missing: [] };
  const counter = new PartCounter();
  const visit = (lazy: Lazy, type: Type, path: string): void => {
    counter.add(1);
    const known = latest(lazy);
    if (type.kind === "dir") new DirSurvey(parts, counter).run(known, asFolder(path));
    else if (isPending(known)) parts.missing.push(path);
    else {
      // `placesIn` looks only one level down, so the parts that it gives may be pending.
      const places = placesIn({ value: known as Value, type }, path);
      if (!places) addLeaf(completeSoFar(known, type), type, path);
      for (const [inner, part] of places ?? []) visit(part.value, part.type, inner);
    }
  };
  const addLeaf = (value: Value | undefined, type: Type, path: string): void => {
    if (value === undefined) parts.missing.push(path);
    else parts.files.push([path || loneName, leafFile({ value, type }, textFile)]);
  };
  visit(result, resultType, "");
  return parts;
}

/** Goes through the operands of one dir from the last to the first. A folder here is empty or ends in a slash. */
class DirSurvey {
  /** The steps still to take, the next one last. A chain of 10,000 `+` would overflow the call stack. */
  readonly #steps: (() => void)[] = [];
  /** The paths that later operands have. */
  readonly #taken = new Set<string>();
  /** The folders in which a later operand could still bring any path. */
  readonly #open = new Set<string>();

  constructor(
    private readonly parts: FinishedParts,
    private readonly counter: PartCounter,
  ) {}

  run(dir: Lazy, folder: string): void {
    this.#push(dir, folder);
    for (let step = this.#steps.pop(); step; step = this.#steps.pop()) step();
  }

  #push(dir: Lazy, folder: string): void {
    this.counter.add(1);
    this.#steps.push(() => {
      const known = latest(dir);
      if (!isPending(known)) for (const [path, file] of asDir(known).entries()) this.#add(folder + path, file);
      else if (!this.#expand(known, folder)) this.#addUnknown(known, folder);
    });
  }

  /** False if nothing is known of how the dir is made. */
  #expand({ recipe }: Pending<Lazy>, folder: string): boolean {
    if (!recipe) return false;
    // The recipe holds the operands of the call or operator that it names.
    const operands = recipe.operands as readonly Lazy[];
    const first = latest(present(operands[0]));
    if (recipe.name === "+") {
      for (const dir of operands) this.#push(dir, folder);
      return true;
    }
    if (isPending(first)) return false;
    switch (recipe.name) {
      case "$/dirs.Sum":
        for (const dir of asList(first)) this.#push(dir, folder);
        return true;
      case "$/dirs.Under":
        this.#push(present(operands[1]), folder + asFolder(asString(first)));
        return true;
      case "$/dirs.Make":
        for (const [path, file] of asMap(first).table.values()) this.#add(folder + asString(path), file);
        return true;
      case "$/dirs.FromList":
        for (const pair of asList(first)) this.#steps.push(() => this.#addPair(latest(pair), folder));
        return true;
      default:
        return false;
    }
  }

  #addPair(pair: Lazy, folder: string): void {
    const path = isPending(pair) ? pair : latest(itemOf<Lazy>(pair, 0));
    if (isPending(path)) this.#addUnknown(path, folder);
    else this.#add(folder + asString(path), itemOf<Lazy>(pair, 1));
  }

  #addUnknown(pending: Pending<Lazy>, folder: string): void {
    this.parts.missing.push(folder.slice(0, -1));
    if (!pending.hasFailed) this.#open.add(folder);
  }

  #add(path: string, lazy: Lazy | FileValue): void {
    // An improper path makes the whole dir an error.
    if (this.#taken.has(path) || !isProperPath(path)) return;
    this.#taken.add(path);
    const file = latest(lazy);
    if (isPending(file)) {
      this.parts.missing.push(path);
      return;
    }
    this.parts.files.push([path, asFile(file)]);
    if (this.#isOpen(path)) this.parts.provisional.add(path);
  }

  #isOpen(path: string): boolean {
    const folders = ["", ...Array.from(path.matchAll(/\//g), ({ index }) => path.slice(0, index + 1))];
    return folders.some((folder) => this.#open.has(folder));
  }
}
