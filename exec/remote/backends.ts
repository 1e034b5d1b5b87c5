/** Where a shared cache keeps its files: a folder, or a prefix in S3. */

import { createReadStream } from "node:fs";
import { chmod, copyFile, readdir, stat, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { errorCode } from "../files/errors.ts";
import { makeFolders } from "../files/make-folders.ts";
import { writeAtomically } from "../files/write-atomically.ts";
import type { Blob } from "../store/result.ts";
import type { TransferContext } from "../transfers/endpoint.ts";
import { Denied, EmptyPrefix, saveBody, TransferError } from "../transfers/transfer.ts";

export interface Backend {
  /** Undefined if there is no such file. */
  sizeOf(name: string): Promise<number | undefined>;
  /** The names of the files in a folder. Rejects where listing is not allowed. */
  list(folder: string): Promise<Iterable<string>>;
  /** Copies it to a new local file. Undefined if there is none, or it is larger than `maxBytes`. */
  get(name: string, path: string, maxBytes: number): Promise<Blob | undefined>;
  /** It appears whole or not at all. */
  put(path: string, name: string): Promise<void>;
  close(): void;
}

/** A file that is larger than it should be is of no use, and counts as absent. */
function undefinedIfAbsent(error: unknown): undefined {
  const kind = error instanceof TransferError || error instanceof Denied ? error.kind : undefined;
  if (errorCode(error) === "ENOENT" || kind === "missing" || kind === "too-large") return undefined;
  throw error;
}

const isMissingFolder = (error: unknown): boolean =>
  error instanceof EmptyPrefix || (error instanceof TransferError && error.kind === "missing");

export async function openBackend(url: string, context: TransferContext): Promise<Backend> {
  if (!url.startsWith("s3://")) return folderBackend(url, context);
  const s3 = new (await import("../transfers/s3.ts")).S3Endpoint(context);
  const at = (name: string): string => `${url.replace(/\/+$/, "")}/${name}`;
  return {
    sizeOf: (name) => s3.stat(at(name)).then(({ size }) => size, undefinedIfAbsent),
    list: (folder) =>
      s3.list(at(folder)).then(
        (objects) => objects.keys(),
        (error) => (isMissingFolder(error) ? [] : Promise.reject(error)),
      ),
    get: (name, path, maxBytes) =>
      s3.download(at(name), path, maxBytes).then(({ hash, size }): Blob => [hash, size], undefinedIfAbsent),
    put: async (path, name) => void (await s3.upload(path, at(name))),
    close: () => s3.close(),
  };
}

function folderBackend(root: string, { interrupt, progress }: TransferContext): Backend {
  const sizeOf = (name: string): Promise<number | undefined> =>
    stat(`${root}/${name}`).then((found) => (found.isFile() ? found.size : undefined), undefinedIfAbsent);
  return {
    sizeOf,
    list: async (folder) => (await readdir(`${root}/${folder}`).catch(undefinedIfAbsent)) ?? [],
    get: async (name, path, maxBytes) => {
      const size = await sizeOf(name);
      if (size === undefined || size > maxBytes) return undefined;
      return saveBody(createReadStream(`${root}/${name}`), path, size, interrupt, (count) =>
        progress("downloaded", count),
      ).catch(undefinedIfAbsent);
    },
    put: async (path, name) => {
      const target = `${root}/${name}`;
      makeFolders(dirname(target));
      await writeAtomically(target, async (temporary) => {
        // A copy takes the mode of its source, so the mode that the umask gives is read from an empty file first.
        await writeFile(temporary, "");
        const { mode } = await stat(temporary);
        await copyFile(path, temporary);
        await chmod(temporary, mode & 0o444);
        progress("uploaded", (await stat(temporary)).size);
      });
    },
    close: () => {},
  };
}
