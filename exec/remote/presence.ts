import { basename, dirname } from "node:path/posix";
import { NoAnswer } from "../failure.ts";
import type { Backend } from "./backends.ts";

/** A listing costs S3 about as much time as this many lookups of single files. */
const MIN_LOOKUPS_TO_LIST = 4;

type WithBackend = <T>(work: (backend: Backend) => Promise<T>) => Promise<T | undefined>;

/**
 * Whether files are still in a shared cache. A folder that is asked about often is listed once instead, so a run of
 * 10,000 cached tasks makes some 500 requests, and a run of three tasks lists nothing.
 */
export class Presence {
  readonly #lookups = new Map<string, number>();
  readonly #listings = new Map<string, Promise<ReadonlySet<string> | undefined>>();
  #canList = true;

  constructor(private readonly withBackend: WithBackend) {}

  /** Undefined if the cache cannot be reached. The answer may be as old as the run. */
  has(name: string): Promise<boolean | undefined> {
    const folder = dirname(name);
    // Lookups are counted as they join the queue, so the first of a burst already knows of the others.
    this.#lookups.set(folder, (this.#lookups.get(folder) ?? 0) + 1);
    return this.withBackend(async (backend) => {
      const names = await this.#listing(backend, folder);
      return names ? names.has(basename(name)) : (await backend.sizeOf(name)) !== undefined;
    });
  }

  #listing(backend: Backend, folder: string): Promise<ReadonlySet<string> | undefined> | undefined {
    const isWorthListing = this.#canList && (this.#lookups.get(folder) ?? 0) >= MIN_LOOKUPS_TO_LIST;
    if (isWorthListing && !this.#listings.has(folder)) this.#listings.set(folder, this.#list(backend, folder));
    return this.#listings.get(folder);
  }

  async #list(backend: Backend, folder: string): Promise<ReadonlySet<string> | undefined> {
    try {
      return new Set(await backend.list(folder));
    } catch (error) {
      if (error instanceof NoAnswer) throw error;
      // A bucket may allow reading and not listing. Any other trouble shows when the file itself is asked for.
      this.#canList = false;
      return undefined;
    }
  }
}
