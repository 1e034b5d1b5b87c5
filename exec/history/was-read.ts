import { type Stats, statSync } from "node:fs";
import { grouped } from "../../util/grouped.ts";
import type { ContentHash, FileValue } from "../../values/file.ts";
import { originalPath } from "../engine/existing-content.ts";
import { fileId } from "../files/file-id.ts";
import { UnusablePath, walk } from "../files/walk.ts";
import type { InputRecord } from "../records/model.ts";
import type { History } from "./history.ts";
import type { Run } from "./run.ts";

/** A file with this content was read at this path, or somewhere below it. */
interface Reading {
  readonly hash: string;
  readonly location: string;
}

/** Tells whether a file is one that a recorded run read, and still has that content. `files` are those of its result. */
export class RecordedInputs {
  #byHash: Map<string, Reading[]> | undefined;
  readonly #reads: ReadonlySet<ContentHash>;
  readonly #listings = new Map<string, Promise<string[]>>();

  constructor(
    private readonly history: History,
    private readonly run: Run | undefined,
    private readonly files: readonly FileValue[],
    private readonly programFiles: readonly string[],
  ) {
    this.#reads = new Set(run?.reads);
  }

  async has(real: string, stat: Stats, hashOfFile: () => Promise<ContentHash | undefined>): Promise<boolean> {
    const id = fileId(real, stat);
    if (this.programFiles.some((path) => isAt(path, id))) return true;
    const hash = await hashOfFile();
    if (hash === undefined) return false;
    if (this.#reads.has(hash) && this.history.store.known.locationsOf(hash).some((path) => isAt(path, id))) return true;
    this.#byHash ??= new Map(grouped(this.#readings(), (each) => each.hash).map((group) => [group[0].hash, group]));
    for (const { location } of this.#byHash.get(hash) ?? []) {
      const listing = this.#listings.get(location) ?? fileIdsAt(location);
      this.#listings.set(location, listing);
      if ((await listing).includes(id)) return true;
    }
    return false;
  }

  #readings(): Reading[] {
    const ofResult = this.files.flatMap((file) => {
      const location = originalPath(file);
      return location === undefined ? [] : { hash: file.hash, location };
    });
    const inputs = new Set(this.run?.tasks.flatMap((task) => task.inputs));
    return [...ofResult, ...[...inputs].flatMap((input) => this.#readingsOf(input))];
  }

  #readingsOf({ hash, files, sources }: InputRecord): Reading[] {
    const locations = sources.flatMap((source) => (source.kind === "local" ? source.location : []));
    if (locations.length === 0) return [];
    const hashes =
      files === undefined ? [hash] : (this.history.store.descriptions.tree(hash) ?? []).map(([, each]) => each);
    return locations.flatMap((location) => hashes.map((each) => ({ hash: each, location })));
  }
}

function isAt(path: string, id: string): boolean {
  const found = statSync(path, { throwIfNoEntry: false });
  return found !== undefined && fileId(path, found) === id;
}

async function fileIdsAt(location: string): Promise<string[]> {
  const stat = statSync(location, { throwIfNoEntry: false });
  if (!stat?.isDirectory()) return stat ? [fileId(location, stat)] : [];
  const ids: string[] = [];
  // The folder may have gained an unreadable folder since the run. What was listed up to there still counts.
  await walk(location, (path, file) => ids.push(fileId(`${location}/${path}`, file))).catch(
    (error) => error instanceof UnusablePath || Promise.reject(error),
  );
  return ids;
}
