import { type IncomingMessage, request as plainRequest } from "node:http";
import { request as secureRequest } from "node:https";
import { InputError } from "../failure.ts";
import { sha256 } from "../files/hash.ts";
import type { Downloaded, Endpoint, RemoteObject, TransferContext } from "./endpoint.ts";
import { withoutSignature } from "./signed-urls.ts";
import { Denied, isSettled, saveBody, withRetries } from "./transfer.ts";

const MAX_REDIRECTS = 10;

interface Answer {
  readonly response: IncomingMessage;
  /** The URL that answered, if redirects led there. */
  readonly target: URL | undefined;
}

/** Drops a URL's user, password, query and fragment. */
const withoutSecrets = (address: string): string => address.replace(/(?<=\/\/)[^/]*@|[?#].*/gs, "");

/** Follows redirects. `fetch` will not do: it unpacks a `.gz` file that its server labels as an encoding. */
async function sendRequest(method: "HEAD" | "GET", first: string, signal: AbortSignal): Promise<Answer> {
  let address = first;
  let base = first;
  for (let redirects = 0; redirects <= MAX_REDIRECTS; redirects++) {
    const url = URL.canParse(address, base) ? new URL(address, base) : undefined;
    if (!url || !/^https?:$/.test(url.protocol))
      throw new Denied(redirects === 0 ? "not a valid URL" : `it redirects to ${withoutSecrets(address)}`);
    const send = url.protocol === "https:" ? secureRequest : plainRequest;
    const response = await new Promise<IncomingMessage>((resolve, reject) => {
      send(url, { method, signal, agent: false, headers: { "user-agent": "millrace" } }, resolve)
        .on("error", reject)
        .end();
    });
    const { statusCode = 0, headers } = response;
    if (statusCode < 300 || statusCode >= 400 || !headers.location)
      return { response, target: redirects > 0 ? url : undefined };
    response.destroy();
    address = headers.location;
    base = url.href;
  }
  throw new Denied(`it redirects more than ${MAX_REDIRECTS} times`);
}

function requireSuccess(response: IncomingMessage): void {
  const { statusCode = 0, statusMessage } = response;
  if (statusCode === 200) return;
  response.destroy();
  const problem = `the server answered ${statusCode} ${statusMessage}`;
  throw statusCode >= 500 || statusCode === 408 || statusCode === 429 ? new Error(problem) : new Denied(problem);
}

/** A text that changes whenever the content does. Undefined if the headers cannot be trusted for that. */
function versionOf({ response: { headers }, target }: Answer): string | undefined {
  const { etag = "", "last-modified": modified = "", "content-length": length, date } = headers;
  const isSettledNow = isSettled(Date.parse(modified), date ? Date.parse(date) : Date.now());
  // Many servers make the tag from the time, so a strong tag is trusted only where that is old enough too.
  const isTrusted = modified === "" ? /^"/.test(etag) : isSettledNow;
  // With a weak tag, the server says that the bytes may differ though the tag does not.
  if (!isTrusted || etag.startsWith("W/")) return undefined;
  const version = [etag, modified, length].join(" ");
  // A tag speaks only for its own URL (RFC 9110, 8.8.1). That is hashed, since it may hold a secret.
  return target ? `${version} at ${sha256(withoutSignature(target))}` : version;
}

export class HttpEndpoint implements Endpoint {
  constructor(private readonly context: TransferContext) {}

  /** Some servers refuse HEAD, so any refusal is left for the download to confirm. */
  stat(url: string): Promise<RemoteObject> {
    return withRetries(url, this.context, async (signal) => {
      let answer = await sendRequest("HEAD", url, signal);
      answer.response.destroy();
      if (answer.target && answer.response.statusCode === 403) {
        // A signed URL is often good only for GET, of which the headers are enough.
        answer = await sendRequest("GET", url, signal);
        answer.response.destroy();
      }
      return { url, version: answer.response.statusCode === 200 ? versionOf(answer) : undefined };
    });
  }

  download(url: string, path: string): Promise<Downloaded> {
    return withRetries(url, this.context, async (signal, onProgress) => {
      const answer = await sendRequest("GET", url, signal);
      const { response } = answer;
      requireSuccess(response);
      const length = response.headers["content-length"];
      const [hash, size] = await saveBody(
        response,
        path,
        length === undefined ? undefined : Number(length),
        signal,
        (count) => {
          onProgress();
          this.context.progress("downloaded", count);
        },
      );
      return { hash, size, version: versionOf(answer) };
    });
  }

  list(url: string): Promise<never> {
    return Promise.reject(new InputError(`${url}: a web server cannot be listed, so only file takes such a URL`));
  }

  upload(_: string, url: string): Promise<never> {
    return Promise.reject(new InputError(`cannot write ${url}: content can be copied to a path or to s3://`));
  }

  close(): void {}
}
