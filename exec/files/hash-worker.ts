/** The worker thread in which `Hasher` reads a large file. */
import { chmodSync, closeSync, fstatSync, openSync, statSync, unlinkSync } from "node:fs";
import { parentPort } from "node:worker_threads";
import type { Blob } from "../store/result.ts";
import { makePass, type Pass, tryClone } from "./hash.ts";

export type WorkerReport =
  | { readonly kind: "progress"; readonly bytes: number }
  | { readonly kind: "done"; readonly blob: Blob }
  /** An error loses its `code` between threads, so its fields travel beside it. */
  | { readonly kind: "failed"; readonly message: string; readonly fields: object };

const REPORT_BYTES = 8 * 2 ** 20;

const report = (message: WorkerReport): void => parentPort?.postMessage(message);

parentPort?.on("message", (pass: Pass) => {
  let unreported = 0;
  const progress = (bytes: number): void => {
    unreported += bytes;
    if (unreported < REPORT_BYTES) return;
    report({ kind: "progress", bytes: unreported });
    unreported = 0;
  };
  try {
    const blob = cloneOrPass(pass, progress);
    report({ kind: "progress", bytes: unreported });
    report({ kind: "done", blob });
  } catch (error) {
    if (!(error instanceof Error)) throw error;
    report({ kind: "failed", message: error.message, fields: { ...error } });
  }
});

/** Makes the copy as a reflink where the file system can, which writes no data. */
function cloneOrPass(pass: Pass, progress: (bytes: number) => void): Blob {
  const { from, copy, known } = pass;
  if (!copy) return makePass(pass, progress);
  const mode = maskedMode(copy.to, copy.mode);
  if (!tryClone(from, copy.to)) return makePass(pass, progress);
  chmodSync(copy.to, mode);
  return known ? [known[0], statSync(copy.to).size] : makePass({ from: copy.to }, progress);
}

/** What the umask and the folder's default ACL leave of a mode. A clone would take its source's mode instead. */
function maskedMode(path: string, mode: number): number {
  const probe = openSync(path, "wx", mode);
  const masked = fstatSync(probe).mode;
  closeSync(probe);
  unlinkSync(path);
  return masked & 0o777;
}
