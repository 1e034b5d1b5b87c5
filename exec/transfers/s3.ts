import { randomUUID } from "node:crypto";
import { createReadStream, statSync } from "node:fs";
import { Readable } from "node:stream";
import {
  GetObjectCommand,
  HeadObjectCommand,
  ListObjectsV2Command,
  S3Client,
  S3ServiceException,
} from "@aws-sdk/client-s3";
import { Upload } from "@aws-sdk/lib-storage";
import { InputError } from "../failure.ts";
import { sha256 } from "../files/hash.ts";
import type { Downloaded, Endpoint, RemoteObject, TransferContext } from "./endpoint.ts";
import { Denied, EmptyPrefix, isSettled, saveBody, stallMs, type Try, withRetries } from "./transfer.ts";

const MIN_PART_BYTES = 8 * 2 ** 20;
const MAX_PARTS = 10_000;
/** The metadata by which an upload in parts knows its own object. */
const UPLOAD_MARK = "millrace-upload";

/** Keys are taken as written, with no percent-decoding, as the AWS command line takes them. */
function addressOf(url: string): { Bucket: string; Key: string } {
  const [, Bucket, Key = ""] = /^s3:\/\/([^/]+)\/?(.*)$/s.exec(url) ?? [];
  if (Bucket === undefined) throw new InputError(`${url}: an S3 URL is s3://BUCKET/KEY`);
  return { Bucket, Key };
}

/** An ETag is no hash of the content, but does change with it. A listing gives finer times than a HEAD does. */
function versionOf(tag: string | undefined, size: number | undefined, modified: Date | undefined): string | undefined {
  const bare = tag?.replaceAll('"', "");
  if (bare) return `${bare} ${size}`;
  return modified && isSettled(modified.getTime(), Date.now())
    ? `${Math.floor(modified.getTime() / 1000)}s ${size}`
    : undefined;
}

/** Turns the SDK's error into `Denied` if it is final. Any other is tried again. */
function classify(error: unknown): unknown {
  if (error instanceof Error && error.name === "CredentialsProviderError") {
    return new Denied("no AWS credentials were found; set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE");
  }
  if (!(error instanceof S3ServiceException)) return error;
  const status = error.$metadata.httpStatusCode ?? 500;
  if (status >= 500 || status === 429 || error.name === "RequestTimeout")
    return new Error(`the server answered ${status} ${error.name}`);
  if (error.name === "NoSuchBucket") return new Denied("no such bucket");
  if (status === 404) return new Denied("no such object", "missing");
  return new Denied(status === 403 ? `access denied (${error.name})` : `the server answered ${status} ${error.name}`);
}

/** `servers` is given the address to which the requests for each bucket go, however that was configured. */
async function createClient(servers: Map<string, URL>): Promise<S3Client> {
  // The SDK warns at each start about the Node versions that its later releases drop, which users cannot act on.
  process.env.AWS_SDK_JS_NODE_VERSION_SUPPORT_WARNING_DISABLED ??= "true";
  const probe = new S3Client({});
  const region = await probe.config.region().catch(() => "us-east-1");
  probe.destroy();
  const client = new S3Client({
    region,
    followRegionRedirects: true,
    // Servers other than Amazon's seldom have a host name for each bucket.
    forcePathStyle: Boolean(process.env.AWS_ENDPOINT_URL_S3 ?? process.env.AWS_ENDPOINT_URL),
    // The default trailing checksum breaks streamed uploads to Ceph and others.
    requestChecksumCalculation: "WHEN_REQUIRED",
    responseChecksumValidation: "WHEN_REQUIRED",
    // Whole transfers are retried here, since the SDK cannot retry a body that breaks off.
    maxAttempts: 1,
    requestHandler: { connectionTimeout: stallMs(), socketTimeout: stallMs() },
  });
  client.middlewareStack.add(
    (next, context) => (request) => {
      const { input } = request;
      const { endpointV2 } = context;
      if (endpointV2 && "Bucket" in input && input.Bucket) servers.set(input.Bucket, endpointV2.url);
      return next(request);
    },
    { step: "build" },
  );
  return client;
}

export class S3Endpoint implements Endpoint {
  readonly #servers = new Map<string, URL>();
  readonly #client = createClient(this.#servers);

  constructor(private readonly context: TransferContext) {}

  stat(url: string): Promise<RemoteObject & { readonly size: number | undefined }> {
    const address = addressOf(url);
    if (address.Key === "" || address.Key.endsWith("/"))
      throw new InputError(`${url}: a folder, which is read with dir and not with file`);
    return this.#retrying(url, async (abortSignal) => {
      const head = await (await this.#client).send(new HeadObjectCommand(address), { abortSignal });
      return {
        url,
        size: head.ContentLength,
        version: this.#onServer(address.Bucket, versionOf(head.ETag, head.ContentLength, head.LastModified)),
      };
    });
  }

  async list(url: string): Promise<ReadonlyMap<string, RemoteObject>> {
    const { Bucket, Key } = addressOf(url);
    const Prefix = Key === "" || Key.endsWith("/") ? Key : `${Key}/`;
    const objects = new Map<string, RemoteObject>();
    let ContinuationToken: string | undefined;
    let keys = 0;
    do {
      const command: ListObjectsV2Command = new ListObjectsV2Command({ Bucket, Prefix, ContinuationToken });
      const page = await this.#retrying(url, async (abortSignal) =>
        (await this.#client).send(command, { abortSignal }),
      );
      for (const { Key: key = "", ETag, Size, LastModified } of page.Contents ?? []) {
        keys++;
        // A key that ends in a slash only marks a folder.
        if (!key.endsWith("/"))
          objects.set(key.slice(Prefix.length), {
            url: `s3://${Bucket}/${key}`,
            version: this.#onServer(Bucket, versionOf(ETag, Size, LastModified)),
          });
      }
      ContinuationToken = page.IsTruncated ? page.NextContinuationToken : undefined;
    } while (ContinuationToken !== undefined);
    if (keys === 0 && Prefix !== "") throw new EmptyPrefix(url);
    return objects;
  }

  download(url: string, path: string, maxBytes = Infinity): Promise<Downloaded> {
    const address = addressOf(url);
    return this.#retrying(url, async (abortSignal, onProgress) => {
      const { Body, ETag, ContentLength, LastModified } = await (await this.#client).send(
        new GetObjectCommand(address),
        { abortSignal },
      );
      if (!(Body instanceof Readable)) throw new Error("the answer has no body");
      const length = ContentLength === undefined ? undefined : Math.min(ContentLength, maxBytes);
      const [hash, size] = await saveBody(Body, path, length, abortSignal, (count) => {
        onProgress();
        this.context.progress("downloaded", count);
      });
      return { hash, size, version: this.#onServer(address.Bucket, versionOf(ETag, size, LastModified)) };
    });
  }

  upload(path: string, url: string): Promise<string | undefined> {
    const address = addressOf(url);
    const { size } = statSync(path);
    return this.#retrying(url, async (signal, onProgress) => {
      const Body = createReadStream(path);
      const partSize = Math.max(MIN_PART_BYTES, Math.ceil(size / MAX_PARTS));
      const mark = randomUUID();
      const Metadata = size > partSize ? { [UPLOAD_MARK]: mark } : undefined;
      const client = await this.#client;
      const upload = new Upload({ client, params: { ...address, Body, Metadata }, partSize });
      let sent = 0;
      upload.on("httpUploadProgress", ({ loaded = sent }) => {
        this.context.progress("uploaded", loaded - sent);
        sent = loaded;
      });
      // Progress comes only with each whole part, which a slow line takes long to send. The socket's own timeout watches it.
      const heartbeat = setInterval(onProgress, stallMs() / 4);
      signal.addEventListener("abort", () => void upload.abort());
      try {
        let { ETag } = await upload.done();
        if (!ETag) {
          // Ceph gives no tag for an upload in parts. By the time it is asked, the object may be somebody else's.
          const head = await client
            .send(new HeadObjectCommand(address), { abortSignal: signal })
            .catch(() => undefined);
          if (head?.Metadata?.[UPLOAD_MARK] === mark) ETag = head.ETag;
        }
        return this.#onServer(address.Bucket, versionOf(ETag, size, undefined));
      } finally {
        clearInterval(heartbeat);
        Body.destroy();
      }
    });
  }

  close(): void {
    void this.#client.then((client) => client.destroy());
  }

  /**
   * Adds the server to a version, unless it is Amazon's. The same s3:// URL names another object on another server, and
   * the two can have the same ETag, since some servers make it from no more than a time.
   */
  #onServer(bucket: string, version: string | undefined): string | undefined {
    const server = this.#servers.get(bucket);
    if (version === undefined || server === undefined) return undefined;
    return server.hostname.endsWith(".amazonaws.com")
      ? version
      : `${version} at ${sha256(server.origin + server.pathname)}`;
  }

  #retrying<T>(url: string, attempt: Try<T>): Promise<T> {
    return withRetries(url, this.context, (signal, onProgress) =>
      attempt(signal, onProgress).catch((error) => Promise.reject(classify(error))),
    );
  }
}
