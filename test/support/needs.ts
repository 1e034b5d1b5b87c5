import { spawnSync } from "node:child_process";
import { describe, test } from "vitest";
import { NEEDS_ORDINARY_USER, NEEDS_ROOT } from "./skip-reporter.ts";

const hasProgram = (name: string) => spawnSync("bash", ["-c", 'command -v "$1"', "-", name]).status === 0;

/** Why these programs cannot be used, or undefined if they can. */
export function missingPrograms(...names: string[]) {
  const missing = names.filter((name) => !hasProgram(name));
  return missing.length === 0 ? undefined : `not installed: ${missing.join(", ")}`;
}

const isRoot = process.getuid?.() === 0;

/** Why only root can run a suite, or undefined for root. */
export const missingRoot = (why: string) => (isRoot ? undefined : `${NEEDS_ROOT}: ${why}`);

/** Why root cannot run a suite about permissions, or undefined for anyone else. */
export const missingOrdinaryUser = isRoot ? `${NEEDS_ORDINARY_USER}: permissions do not bind root` : undefined;

/** A suite that needs something from outside. Where `missing` says what is absent, it is skipped with that reason. */
export function describeNeeding(title: string, missing: string | undefined, suite: () => void) {
  if (missing === undefined) {
    describe(title, suite);
    return;
  }
  test(title, ({ skip }) => skip(missing));
}

/** Why a test cannot mount file systems in a namespace of its own, or undefined if it can. */
export const missingMounts = () =>
  spawnSync("unshare", ["--mount", "--map-root-user", "mount", "-t", "tmpfs", "none", "/tmp"]).status === 0
    ? undefined
    : "unshare cannot make a mount namespace here";
