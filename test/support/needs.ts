import { spawnSync } from "node:child_process";
import { describe, test } from "vitest";

const hasProgram = (name: string) => spawnSync("bash", ["-c", 'command -v "$1"', "-", name]).status === 0;

/** Why these programs cannot be used, or undefined if they can. */
export function missingPrograms(...names: string[]) {
  const missing = names.filter((name) => !hasProgram(name));
  return missing.length === 0 ? undefined : `not installed: ${missing.join(", ")}`;
}

/**
 * A suite that needs something from outside. Where `missing` says what is absent, it is skipped with that reason,
 * or fails if MILLRACE_TEST_NO_SKIP=1.
 */
export function describeNeeding(title: string, missing: string | undefined, suite: () => void) {
  if (missing === undefined) {
    describe(title, suite);
    return;
  }
  test(title, ({ skip }) => {
    if (process.env.MILLRACE_TEST_NO_SKIP === "1") throw new Error(`no test may be skipped, but: ${missing}`);
    process.stderr.write(`skipped "${title}": ${missing}\n`);
    skip(missing);
  });
}

/** Why a test cannot mount file systems in a namespace of its own, or undefined if it can. */
export const missingMounts = () =>
  spawnSync("unshare", ["--mount", "--map-root-user", "mount", "-t", "tmpfs", "none", "/tmp"]).status === 0
    ? undefined
    : "unshare cannot make a mount namespace here";
