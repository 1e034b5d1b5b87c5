import { type Stats, statSync } from "node:fs";

/**
 * The same for two paths exactly if they lead to one file. `stat` is that of the path, with links followed.
 * `Stats` rounds inode numbers above 2^53, which Lustre and XFS have, so such a number is read again as a bigint.
 */
export function fileId(path: string, { dev, ino }: Pick<Stats, "dev" | "ino">): string {
  const exact = Number.isSafeInteger(ino) ? undefined : statSync(path, { bigint: true, throwIfNoEntry: false })?.ino;
  return `${dev}:${exact ?? ino}`;
}
