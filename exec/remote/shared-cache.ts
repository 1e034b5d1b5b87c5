import { randomBytes } from "node:crypto";
import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import pLimit, { type LimitFunction } from "p-limit";
import type { ContentHash } from "../../values/file.ts";
import { InputError, NoAnswer, StoreError } from "../failure.ts";
import { systemReason } from "../files/errors.ts";
import { type Blob, outputBlobs, resultBlobs, type TaskResult } from "../store/result.ts";
import type { Store } from "../store/store.ts";
import type { TaskKey, TaskRequest } from "../task.ts";
import type { TransferContext } from "../transfers/endpoint.ts";
import { type Backend, openBackend } from "./backends.ts";
import { entryText, objectsInEntry, parseEntry } from "./entry.ts";
import { Presence } from "./presence.ts";

const MAX_ENTRY_BYTES = 256 * 2 ** 20;

const entryName = (key: TaskKey): string => `v1/results/${key.slice(0, 2)}/${key}`;
const objectName = (hash: ContentHash): string => `v1/objects/${hash.slice(0, 2)}/${hash}`;

export interface SharedCacheOptions {
  readonly url: string;
  readonly readOnly: boolean;
  readonly dryRun: boolean;
}

/** A team's cache. Nothing from it is trusted, and nothing that goes wrong with it fails a run. */
export class SharedCache {
  readonly #backend: Promise<Backend>;
  /** Separate, so that a run's lookups do not wait behind its uploads. */
  readonly #reads = pLimit(16);
  readonly #writes = pLimit(8);
  readonly #fetching = new Map<ContentHash, Promise<boolean>>();
  readonly #uploads = new Map<ContentHash, Promise<boolean>>();
  readonly #damaged = new Set<ContentHash>();
  readonly #publishing = new Map<TaskKey, Promise<unknown>>();
  readonly #presence = new Presence((work) => this.#use(this.#writes, work));
  readonly #failedQueues = new Set<LimitFunction>();

  constructor(
    private readonly options: SharedCacheOptions,
    private readonly store: Store,
    context: TransferContext,
    private readonly warn: (message: string) => void,
  ) {
    this.#backend = openBackend(options.url, context);
  }

  async lookUp(key: TaskKey, request: TaskRequest): Promise<TaskResult | undefined> {
    const text = await this.#readEntry(this.#reads, key);
    if (text === undefined) return undefined;
    const result = parseEntry(text, key, request);
    if (!result) this.warn(`the shared cache's entry ${entryName(key)} is damaged, and is ignored`);
    return result;
  }

  async has([hash, size]: Blob): Promise<boolean> {
    return (await this.#use(this.#reads, (backend) => backend.sizeOf(objectName(hash)))) === size;
  }

  /** Whether the object is now in the store. */
  fetch([hash, size]: Blob): Promise<boolean> {
    const download = async (backend: Backend): Promise<Blob | undefined> =>
      this.store.objects.receive(async (path) => {
        const found = await backend.get(objectName(hash), path, size);
        if (found?.[0] === hash) return found;
        if (found) this.warn(`the shared cache's object ${objectName(hash)} is damaged, so it is made again`);
        this.#damaged.add(hash);
        this.#uploads.delete(hash);
        return undefined;
      });
    const fetching =
      this.#fetching.get(hash) ??
      this.#use(this.#reads, download)
        .then(Boolean)
        .finally(() => this.#fetching.delete(hash));
    this.#fetching.set(hash, fetching);
    return fetching;
  }

  /** Uploads a result in the background. Of a result that is not new, only what the cache lacks is sent. */
  publish(key: TaskKey, result: TaskResult, isNew: boolean): void {
    if (this.options.readOnly || this.options.dryRun) return;
    // The results of one task are uploaded in order, so that an old one cannot land on top of one that was made again.
    const publishing: Promise<unknown> = Promise.resolve(this.#publishing.get(key))
      .then(() => (isNew ? this.#publish(key, result) : this.#replenish(key, result)))
      .catch(() => {})
      .finally(() => this.#publishing.get(key) === publishing && this.#publishing.delete(key));
    this.#publishing.set(key, publishing);
  }

  async close(): Promise<void> {
    await Promise.all(this.#publishing.values());
    (await this.#backend).close();
  }

  #readEntry(queue: LimitFunction, key: TaskKey): Promise<string | undefined> {
    return this.#use(queue, (backend) =>
      this.#withTemporary(async (path) =>
        (await backend.get(entryName(key), path, MAX_ENTRY_BYTES)) ? readFileSync(path, "utf8") : undefined,
      ),
    );
  }

  /** Sends what the cache never had or has lost, for example to an S3 lifecycle rule, which expires each file separately. */
  async #replenish(key: TaskKey, result: TaskResult): Promise<void> {
    const [hasEntry, lost] = await Promise.all([this.#presence.has(entryName(key)), this.#lostObjects(result)]);
    if (!hasEntry) return this.#publish(key, result);
    if (lost.length === 0) return;
    const text = await this.#readEntry(this.#writes, key);
    const named = text === undefined ? undefined : objectsInEntry(text);
    if (!named) return this.#publish(key, result);
    // The entry may be a colleague's and name other objects than ours. It is kept, so only objects that it names are worth sending.
    await Promise.all(lost.filter(([hash]) => named.has(hash)).map((blob) => this.#upload(blob)));
  }

  /** Those of a result's objects that the store has and the cache lacks. */
  async #lostObjects(result: TaskResult): Promise<Blob[]> {
    const held = [...resultBlobs(result)].filter(([hash]) => existsSync(this.store.objects.path(hash)));
    const answers = await Promise.all(held.map(([hash]) => this.#presence.has(objectName(hash))));
    return held.filter((_, at) => answers[at] === false);
  }

  /** The objects go first, and the entry only if all of its outputs are there. */
  async #publish(key: TaskKey, result: TaskResult): Promise<void> {
    await Promise.all(Array.from(resultBlobs(result), (blob) => this.#upload(blob)));
    for (const blob of outputBlobs(result)) if (!(await this.#upload(blob))) return;
    await this.#use(this.#writes, (backend) =>
      this.#withTemporary((path) => {
        writeFileSync(path, entryText(key, result));
        return backend.put(path, entryName(key));
      }),
    );
  }

  /** Whether the object is now in the cache. A checked copy is uploaded, so that damage in this store never spreads. */
  #upload(blob: Blob): Promise<boolean> {
    const [hash, size] = blob;
    const send = async (backend: Backend): Promise<boolean> => {
      if (!this.#damaged.has(hash) && (await backend.sizeOf(objectName(hash))) === size) return true;
      return this.#withTemporary(async (path) => {
        if ((await this.store.objects.copyOut(blob, path, 0o600)) !== "intact") return false;
        await backend.put(path, objectName(hash));
        return true;
      });
    };
    const upload = this.#uploads.get(hash) ?? this.#use(this.#writes, send).then(Boolean);
    this.#uploads.set(hash, upload);
    return upload;
  }

  /** After one failure, reading or writing is given up for the rest of the run. */
  #use<T>(queue: LimitFunction, work: (backend: Backend) => Promise<T>): Promise<T | undefined> {
    const hasFailed = (): boolean => this.#failedQueues.has(queue) || this.#failedQueues.has(this.#reads);
    return queue(async () => {
      try {
        return hasFailed() ? undefined : await work(await this.#backend);
      } catch (error) {
        if (error instanceof NoAnswer || error instanceof StoreError) throw error;
        const reason = error instanceof InputError ? (error.reason ?? error.message) : systemReason(error);
        const loss = queue === this.#reads ? "cannot be reached" : "cannot be written to";
        if (!hasFailed())
          this.warn(`the shared cache ${this.options.url} ${loss} (${reason}); the run goes on without that`);
        this.#failedQueues.add(queue);
        return undefined;
      }
    });
  }

  async #withTemporary<T>(use: (path: string) => Promise<T>): Promise<T> {
    const path = `${this.options.dryRun ? tmpdir() : this.store.scratch()}/millrace-shared-${randomBytes(8).toString("hex")}`;
    try {
      return await use(path);
    } finally {
      rmSync(path, { force: true });
    }
  }
}
