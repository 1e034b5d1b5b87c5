import { randomBytes } from "node:crypto";
import { lstatSync, lutimesSync, mkdirSync, symlinkSync, utimesSync } from "node:fs";
import { tmpdir } from "node:os";
import { errorCode } from "../../files/errors.ts";
import { isPlainPath } from "../layout.ts";
import type { Reaper } from "./reaper.ts";

/** Where to try making a link, in order. */
export const LINK_PLACES = ["/tmp", "/var/tmp", "/dev/shm"];
const MAX_PLACE_LENGTH = 24;
const REFRESH_MS = 1000;

/**
 * A short, plain path to a folder, such as `/tmp/millrace-0a1b2c3d4e/t`. The path of a Unix socket can have only 107
 * bytes, and programs make sockets below `$TMPDIR`. The link lies in a private folder, where no other user can replace it.
 */
export class ShortLink {
  readonly path: string;
  #timer: NodeJS.Timeout | undefined;

  /** Undefined if no place can be written to. The reaper removes the link. */
  static create(target: string, reaper: Reaper): ShortLink | undefined {
    const preferred = isPlainPath(tmpdir()) && tmpdir().length <= MAX_PLACE_LENGTH ? [tmpdir()] : [];
    for (const place of [...preferred, ...LINK_PLACES]) {
      const link = new ShortLink(`${place}/millrace-${randomBytes(5).toString("hex")}`, target);
      const dismiss = reaper.onExit(`[[ -O ${link.holder} && ! -L ${link.holder} ]] && rm -rf ${link.holder}`);
      if (link.restore()) {
        link.#timer = setInterval(() => link.#refresh(), REFRESH_MS).unref();
        return link;
      }
      dismiss();
    }
    return undefined;
  }

  private constructor(
    private readonly holder: string,
    private readonly target: string,
  ) {
    this.path = `${holder}/t`;
  }

  /** Makes the link if it is missing, as after a purge of /tmp. False if it cannot, or another user has taken the name. */
  restore(): boolean {
    return succeeds(() => {
      const holder = lstatSync(this.holder, { throwIfNoEntry: false });
      if (!holder) mkdirSync(this.holder, 0o700);
      else if (!holder.isDirectory() || holder.uid !== process.geteuid?.()) return false;
      if (!lstatSync(this.path, { throwIfNoEntry: false })) symlinkSync(this.target, this.path);
      return true;
    });
  }

  close(): void {
    clearInterval(this.#timer);
  }

  /** Purges go by age, so the link is kept young. */
  #refresh(): void {
    if (!this.restore()) return;
    const now = new Date();
    succeeds(() => {
      utimesSync(this.holder, now, now);
      lutimesSync(this.path, now, now);
      return true;
    });
  }
}

function succeeds(action: () => boolean): boolean {
  try {
    return action();
  } catch (error) {
    if (errorCode(error) === undefined) throw error;
    return false;
  }
}
