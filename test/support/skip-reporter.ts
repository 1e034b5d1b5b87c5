import type { Reporter, TestModule, Vitest } from "vitest/node";

export const NEEDS_ROOT = "needs root";
export const NEEDS_ORDINARY_USER = "needs an ordinary user";

/** CI tests both as root and as an ordinary user, so what one of them cannot run, the other does. */
const LEFT_TO_OTHER_USER = process.getuid?.() === 0 ? NEEDS_ORDINARY_USER : NEEDS_ROOT;

/**
 * Lists each skipped test with its reason. With MILLRACE_TEST_NO_SKIP=1 a skip fails the run, however it came about,
 * unless the test is left to the other kind of user.
 */
export class SkipReporter implements Reporter {
  #isFiltered = false;

  onInit(vitest: Vitest) {
    this.#isFiltered = vitest.config.testNamePattern !== undefined;
  }

  onTestRunEnd(modules: readonly TestModule[]) {
    for (const module of modules) {
      for (const test of module.children.allTests()) {
        const result = test.result();
        // Tests that `-t` leaves out count as skipped too, with no note.
        if (result.state !== "skipped" || (this.#isFiltered && !result.note)) continue;
        const isAllowed = process.env.MILLRACE_TEST_NO_SKIP !== "1" || result.note?.startsWith(LEFT_TO_OTHER_USER);
        if (!isAllowed) process.exitCode = 1;
        const verdict = isAllowed ? "skipped" : "must not be skipped";
        console.error(`${verdict}: ${module.relativeModuleId} > ${test.fullName}: ${result.note ?? "no reason given"}`);
      }
    }
  }
}
