/** Writes content to the user's paths, as ordinary files that share nothing with the store. */
import { randomBytes } from "node:crypto";
import { lstatSync, realpathSync, renameSync, rmSync, statSync } from "node:fs";
import { dirname } from "node:path";
import pLimit from "p-limit";
import type { ContentHash, FileValue } from "../../values/file.ts";
import { InputError } from "../failure.ts";
import { errorCode, systemReason } from "../files/errors.ts";
import { makeFolders } from "../files/make-folders.ts";
import { breathe, overdue } from "../files/pace.ts";
import { nearby } from "./location.ts";
import { allOf } from "./supply.ts";

export interface WriteSetup {
  readonly cwd: string;
  readonly storeRoot: string;
  hashAt(path: string): Promise<ContentHash>;
  copyOut(file: FileValue, to: string, mode: number): Promise<void>;
}

export class FileWriter {
  readonly #limit = pLimit(8);

  constructor(private readonly setup: WriteSetup) {}

  /** Each file appears whole or not at all, and one that is already right is left alone. */
  async write(files: readonly (readonly [path: string, file: FileValue])[], emptyFolder?: string): Promise<void> {
    const folders = new Set([
      ...files.map(([path]) => dirname(path)),
      ...(emptyFolder === undefined ? [] : [emptyFolder]),
    ]);
    for (const folder of folders) await this.#guarded(folder, async () => this.#makeFolder(folder));
    await allOf(files.map(([path, file]) => this.#limit(() => this.#guarded(path, () => this.#writeOne(path, file)))));
  }

  #makeFolder(folder: string): void {
    let existing = folder;
    while (!statSync(existing, { throwIfNoEntry: false })) existing = dirname(existing);
    const store = statSync(this.setup.storeRoot, { throwIfNoEntry: false }) && realpathSync(this.setup.storeRoot);
    if (store && `${realpathSync(existing)}/`.startsWith(`${store}/`))
      throw this.#refusal(folder, "it is inside the store");
    if (!statSync(existing).isDirectory()) throw this.#refusal(folder, "it is a file, and a folder is needed there");
    makeFolders(folder);
  }

  async #writeOne(path: string, file: FileValue): Promise<void> {
    if (overdue()) await breathe();
    const stat = lstatSync(path, { throwIfNoEntry: false }) && statSync(path, { throwIfNoEntry: false });
    if (stat?.isDirectory()) throw this.#refusal(path, "it is a folder; give the file's own path");
    if (stat && !stat.isFile()) throw this.#refusal(path, "it is not an ordinary file");
    if (stat?.size === file.size && (await this.setup.hashAt(path).catch(() => undefined)) === file.hash) return;
    const temporary = `${dirname(path)}/.millrace-${randomBytes(6).toString("hex")}`;
    try {
      await this.setup.copyOut(file, temporary, 0o666);
      renameSync(temporary, path);
    } finally {
      rmSync(temporary, { force: true });
    }
  }

  async #guarded(path: string, write: () => Promise<void>): Promise<void> {
    try {
      await write();
    } catch (error) {
      throw errorCode(error) === undefined ? error : this.#refusal(path, systemReason(error));
    }
  }

  #refusal(path: string, reason: string): InputError {
    return new InputError(`cannot write ${nearby(path, this.setup.cwd)}: ${reason}`, reason);
  }
}
