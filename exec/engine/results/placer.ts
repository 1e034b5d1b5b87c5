/** Puts one file at its destination, as a copy or as a hard link, whole or not at all, and records it in the store. */
import { linkSync, renameSync, rmSync, type Stats, statSync, utimesSync } from "node:fs";
import { dirname } from "node:path";
import type { FileValue } from "../../../values/file.ts";
import type { ActivityLabel } from "../../activity.ts";
import { errorCode } from "../../files/errors.ts";
import { takePermissions } from "../../files/permissions.ts";
import { writeAtomically } from "../../files/write-atomically.ts";
import { stampAfterWrite } from "../../store/known-files.ts";
import type { Store } from "../../store/store.ts";
import type { ResultFolder } from "../../store/written-files.ts";
import { inodeOf, type PresentFile } from "./present-file.ts";

export type CopyOut = (file: FileValue, to: string, mode: number, label: ActivityLabel) => Promise<void>;

export interface Placement {
  /** The destination as it was given. */
  readonly path: string;
  /** The same, with the links among its folders resolved. */
  readonly real: string;
  readonly file: FileValue;
  /** The file that is there now. */
  readonly old: PresentFile | undefined;
  readonly result: ResultFolder | undefined;
}

const SET_GROUP_ID = 0o2000;

export class Placer {
  /** The mtime of every copy, in seconds: when the first was made. */
  #mtime: number | undefined;

  constructor(
    private readonly store: Store,
    private readonly copyOut: CopyOut,
    private readonly stop: AbortSignal | undefined,
    /** Called at the last moment before a file takes its place. */
    private readonly beforePlacing: (placement: Placement) => Promise<void>,
  ) {}

  /** An index is given `notBefore`, the mtime of its data. */
  async copy(placement: Placement, notBefore = 0): Promise<void> {
    const { path, real, file, old } = placement;
    // A link had the store's mode, and not one that the user chose.
    const permissions = old?.isLink ? undefined : old?.stat;
    await writeAtomically(
      real,
      async (temporary) => {
        // What replaces a private file must not be readable by others for a moment.
        await this.copyOut(file, temporary, permissions ? 0o600 : 0o666, { verb: "writing", subject: path });
        this.#setMtime(temporary, notBefore);
      },
      async (temporary) => {
        if (permissions) takePermissions(temporary, permissions);
        await this.beforePlacing(placement);
      },
      await this.store.partial.pathIn(dirname(real)),
    );
    this.#record(placement, false);
  }

  /** Gives a copy that is already right a newer mtime. */
  touch(placement: Placement, notBefore: number): void {
    this.#setMtime(placement.real, notBefore);
    this.#record(placement, false);
  }

  /** Whether a link could stand at the destination, and give nobody other rights than a copy would. */
  canLink({ real, file, old }: Placement, mayTasksRun: boolean): boolean {
    const { objects, isWritable } = this.store;
    const object = isWritable ? statSync(objects.path(file.hash), { throwIfNoEntry: false }) : undefined;
    // An executable object is one that tasks have hard links to. A script run by root could write to it whatever its
    // mode, and so change the result.
    if (!object || (mayTasksRun && object.mode & 0o100 && process.geteuid?.() === 0)) return false;
    const folder = statSync(dirname(real));
    if (folder.dev !== object.dev || (folder.mode & SET_GROUP_ID && folder.gid !== object.gid)) return false;
    return !old || old.isLink || keepsRights(old.stat, object);
  }

  /** False if no link can be made, as past the limit on links or to another user's object. Announce the object first. */
  async link(placement: Placement): Promise<boolean> {
    const { real, file } = placement;
    const { objects, linked, partial } = this.store;
    const temporary = await partial.pathIn(dirname(real));
    // The stamp that is saved below vouches for the bytes, so an earlier check will not do.
    linked.doubt(file.hash);
    if ((await objects.check([file.hash, file.size], this.stop)) !== "intact") return false;
    await this.beforePlacing(placement);
    const object = objects.path(file.hash);
    try {
      objects.hashes.preserving(object, () => linkSync(object, temporary));
    } catch (error) {
      if (errorCode(error) === undefined) throw error;
      return false;
    }
    try {
      objects.hashes.preserving(object, () => renameSync(temporary, real));
    } finally {
      rmSync(temporary, { force: true });
    }
    linked.saveLinked(file.hash, this.#record(placement, true));
    return true;
  }

  #setMtime(path: string, notBeforeMs: number): void {
    this.#mtime ??= Date.now() / 1000;
    // The system is given microseconds, so a time that must not be earlier than another is rounded up.
    const mtime = notBeforeMs / 1000 > this.#mtime + 0.001 ? Math.ceil(notBeforeMs + 1) / 1000 : this.#mtime;
    try {
      utimesSync(path, Date.now() / 1000, mtime);
    } catch (error) {
      // Some network file systems let nobody set times. The file is right all the same.
      if (!["EPERM", "EACCES", "ENOTSUP", "ENOSYS"].includes(errorCode(error) ?? "")) throw error;
    }
  }

  #record({ real, file, result }: Placement, isLink: boolean): Stats {
    const stat = statSync(real);
    const linkInode = isLink ? inodeOf(real, stat) : undefined;
    this.store.written.save({ path: real, hash: file.hash, stamp: stampAfterWrite(stat), linkInode, result });
    return stat;
  }
}

/** Whether the same people could read the object as the old file, and run it if they could run that. */
const keepsRights = (old: Stats, object: Stats): boolean =>
  old.gid === object.gid && (old.mode & 0o444) === (object.mode & 0o444) && (old.mode & 0o111 & ~object.mode) === 0;
