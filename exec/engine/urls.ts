import pLimit from "p-limit";
import { type Dir, DirBuilder, isProperPath } from "../../values/dir.ts";
import { FileValue, type Origin } from "../../values/file.ts";
import { Cancelled, InputError, UnknownInDryRun } from "../failure.ts";
import type { Blob } from "../store/result.ts";
import type { Store } from "../store/store.ts";
import type { Endpoint, RemoteObject, TransferContext } from "../transfers/endpoint.ts";

const TRANSFERS_AT_ONCE = 8;
/** Matches no server's answer. Saving it withdraws what an earlier transfer recorded for the URL. */
const NO_VERSION = "";

/** Files and dirs at URLs. One that its server says is unchanged is not downloaded again. */
export class Urls {
  readonly #limit = pLimit(TRANSFERS_AT_ONCE);
  #s3: Promise<Endpoint> | undefined;
  #http: Promise<Endpoint> | undefined;

  constructor(
    private readonly store: Store,
    private readonly context: TransferContext,
    private readonly dryRun: boolean,
  ) {}

  async file(url: string): Promise<FileValue> {
    const object = await this.#use(url, (endpoint) => endpoint.stat(url));
    return new FileValue(...(await this.#blobOf(object)), { kind: "url", url });
  }

  async dir(url: string): Promise<Dir> {
    const origin: Origin = { kind: "url", url };
    const builder = new DirBuilder();
    const objects = await this.#use(url, (endpoint) => endpoint.list(url));
    for (const [path, object] of objects)
      if (!isProperPath(path)) throw new InputError(`${object.url}: its key cannot be a path in a dir`);
    await pLimit(TRANSFERS_AT_ONCE).map(objects, async ([path, object]) => {
      builder.add(path, new FileValue(...(await this.#blobOf(object)), origin, path));
    });
    return builder.build(origin);
  }

  /** Stores whatever is at the URL now. */
  download(url: string): Promise<Blob> {
    if (this.dryRun) return Promise.reject(new UnknownInDryRun(`the download of ${url}`));
    return this.#use(url, (endpoint) =>
      this.store.objects.receive(async (path): Promise<Blob> => {
        const { hash, size, version } = await endpoint.download(url, path);
        this.store.known.saveUrl(url, version ?? NO_VERSION, [hash, size]);
        return [hash, size];
      }),
    );
  }

  /** Whether the URL is known to hold this content already. */
  async holds(url: string, { hash }: FileValue): Promise<boolean> {
    const { version } = await this.#use(url, (endpoint) => endpoint.stat(url)).catch(() => ({ version: undefined }));
    return version !== undefined && this.store.known.blobAt(url, version)?.[0] === hash;
  }

  async upload(path: string, { hash, size }: FileValue, url: string): Promise<void> {
    const version = await this.#use(url, (endpoint) => endpoint.upload(path, url));
    this.store.known.saveUrl(url, version ?? NO_VERSION, [hash, size]);
  }

  async close(): Promise<void> {
    for (const endpoint of [this.#s3, this.#http]) (await endpoint)?.close();
  }

  /** The hash that the store knows for this version of the object, or else that of a download. */
  async #blobOf({ url, version }: RemoteObject): Promise<Blob> {
    return (version === undefined ? undefined : this.store.known.blobAt(url, version)) ?? this.download(url);
  }

  #use<T>(url: string, transfer: (endpoint: Endpoint) => Promise<T>): Promise<T> {
    return this.#limit(async () => {
      if (this.context.interrupt.aborted) throw new Cancelled();
      return transfer(await this.#endpoint(url));
    });
  }

  #endpoint(url: string): Promise<Endpoint> {
    if (url.startsWith("s3:")) {
      this.#s3 ??= import("../transfers/s3.ts").then(({ S3Endpoint }) => new S3Endpoint(this.context));
      return this.#s3;
    }
    this.#http ??= import("../transfers/http.ts").then(({ HttpEndpoint }) => new HttpEndpoint(this.context));
    return this.#http;
  }
}
