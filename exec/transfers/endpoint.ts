import type { ContentHash } from "../../values/file.ts";

/** What a server says of an object, without sending it. */
export interface RemoteObject {
  readonly url: string;
  /** Changes whenever the content may have. Undefined if the server gives nothing to go by. */
  readonly version: string | undefined;
}

export interface Downloaded {
  readonly hash: ContentHash;
  readonly size: number;
  /** The version of the bytes that were received. */
  readonly version: string | undefined;
}

export interface TransferContext {
  readonly interrupt: AbortSignal;
  progress(verb: "downloaded" | "uploaded", count: number): void;
}

/**
 * One kind of URL. Transfers stream and retry within bounds; what still fails rejects with an `InputError`,
 * and an interrupt with `Cancelled`. A failure to write the local file passes through as it is.
 */
export interface Endpoint {
  stat(url: string): Promise<RemoteObject>;
  /** Every object below the URL, by its path relative to that. */
  list(url: string): Promise<ReadonlyMap<string, RemoteObject>>;
  /** Writes the object to a new local file, hashing it on the way. */
  download(url: string, path: string): Promise<Downloaded>;
  /** Gives the version of what was written, if that can be known. */
  upload(path: string, url: string): Promise<string | undefined>;
  close(): void;
}
