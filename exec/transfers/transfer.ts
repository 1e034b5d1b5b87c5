/** What every kind of transfer shares: bounded retries, a watch for stalls, and hashing on the way to disk. */
import { createHash } from "node:crypto";
import { createWriteStream } from "node:fs";
import type { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { setTimeout as sleep } from "node:timers/promises";
import type { ContentHash } from "../../values/file.ts";
import { AwakeTimer } from "../awake-timer.ts";
import { Cancelled, InputError } from "../failure.ts";
import { errorCode, isDiskFull, systemReason } from "../files/errors.ts";
import type { Blob } from "../store/result.ts";
import type { TransferContext } from "./endpoint.ts";

const MAX_TRIES = 4;
const FIRST_PAUSE_MS = 200;

/** How long a server may be silent before the try is given up. */
export const stallMs = (): number => 1000 * (Number(process.env.MILLRACE_STALL_SECONDS) || 30);

/** The refusals that a caller may treat in its own way. */
type DenialKind = "missing" | "too-large";

/** The server has given its answer, and asking again will not change it. */
export class Denied extends Error {
  constructor(
    message: string,
    readonly kind?: DenialKind,
  ) {
    super(message);
  }
}

export class TransferError extends InputError {
  constructor(
    url: string,
    reason: string,
    readonly kind?: DenialKind,
  ) {
    super(`${url}: ${reason}`, reason, url);
  }
}

/** A listing found no object under an S3 prefix, which is how a folder is missing there. */
export class EmptyPrefix extends InputError {
  constructor(url: string) {
    super(`${url}: no object has this prefix`, "no such object");
  }
}

/** One try at a transfer. `signal` aborts it if `onProgress` is not called for `stallMs`, or the run is interrupted. */
export type Try<T> = (signal: AbortSignal, onProgress: () => void) => Promise<T>;

/** The local file is at fault and not the server, so another try would not help. */
const isLocalFault = (error: unknown): boolean =>
  isDiskFull(error) || (error instanceof Error && "path" in error && errorCode(error) !== undefined);

export async function withRetries<T>(url: string, { interrupt }: TransferContext, attempt: Try<T>): Promise<T> {
  for (let tries = 1; ; tries++) {
    const aborter = new AbortController();
    const abort = (): void => aborter.abort();
    const stallTimer = new AwakeTimer(stallMs(), abort);
    interrupt.addEventListener("abort", abort);
    try {
      if (interrupt.aborted) abort();
      return await attempt(aborter.signal, () => stallTimer.reset());
    } catch (error) {
      if (interrupt.aborted) throw new Cancelled();
      if (isLocalFault(error)) throw error;
      if (error instanceof Denied) throw new TransferError(url, error.message, error.kind);
      const reason = aborter.signal.aborted ? `the server was silent for ${stallMs() / 1000} s` : systemReason(error);
      if (tries === MAX_TRIES) throw new TransferError(url, `${reason} (tried ${MAX_TRIES} times)`);
    } finally {
      stallTimer.cancel();
      interrupt.removeEventListener("abort", abort);
    }
    await sleep(FIRST_PAUSE_MS * 3 ** (tries - 1), undefined, { signal: interrupt }).catch(() => {});
  }
}

/** Writes a response's body to a file. `length` is what the server promised, if it did. */
export async function saveBody(
  body: Readable,
  path: string,
  length: number | undefined,
  signal: AbortSignal,
  received: (count: number) => void,
): Promise<Blob> {
  const hasher = createHash("sha256");
  let size = 0;
  const meter = async function* (chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of chunks) {
      size += chunk.length;
      if (length !== undefined && size > length)
        throw new Denied(`it is larger than the ${length} bytes expected`, "too-large");
      hasher.update(chunk);
      received(chunk.length);
      yield chunk;
    }
  };
  await pipeline(body, meter, createWriteStream(path), { signal });
  if (length !== undefined && size < length) throw new Error(`the transfer ended after ${size} of ${length} bytes`);
  return [hasher.digest("hex") as ContentHash, size];
}

/** Servers give times in whole seconds. Until that second is safely over, a file can change again and keep its time. */
export const isSettled = (modifiedAt: number, now: number): boolean => now - modifiedAt >= 2000;
